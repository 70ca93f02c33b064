import { SCHEDULE } from "../../api/schedule.ts";
import type { KindDefinition } from "../definition.ts";
import { describe } from "./describe.ts";
import { planSchedule } from "./plan.ts";

export const schedule: KindDefinition = {
  kind: SCHEDULE,
  // A GitOps tool puts back only the schedule, so a time to live in the template is no hazard.
  plan: (manifest, context) => planSchedule(manifest, { ...context, managedBy: undefined }),
  templateField: "template",
  describe,
  controller: () => import("./controller.ts"),
};
