import { APPLICATION } from "../../api/application.ts";
import { plan } from "../../plan/plan.ts";
import type { KindDefinition } from "../definition.ts";

export const application: KindDefinition = {
  kind: APPLICATION,
  plan,
};
