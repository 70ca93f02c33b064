import { CLUSTER } from "../../api/cluster.ts";
import type { KindDefinition } from "../definition.ts";
import { describe } from "./describe.ts";
import { planCluster } from "./plan.ts";

export const cluster: KindDefinition = {
  kind: CLUSTER,
  plan: planCluster,
  describe,
  controller: () => import("./controller.ts"),
};
