import { APPLICATION } from "../../api/application.ts";
import { plan } from "../../plan/plan.ts";
import type { KindDefinition } from "../definition.ts";
import { describe } from "./describe.ts";

export const application: KindDefinition = {
  kind: APPLICATION,
  plan,
  describe,
  controller: () => import("./controller.ts"),
};
