import { SCHEDULE } from "../../api/schedule.ts";
import type { KindDefinition } from "../definition.ts";
import { planSchedule } from "./plan.ts";

export const schedule: KindDefinition = {
  kind: SCHEDULE,
  plan: planSchedule,
};
