import { CONNECT } from "../../api/connect.ts";
import type { KindDefinition } from "../definition.ts";
import { describe } from "./describe.ts";
import { planConnect } from "./plan.ts";

export const connect: KindDefinition = {
  kind: CONNECT,
  plan: planConnect,
  describe,
  controller: () => import("./controller.ts"),
};
