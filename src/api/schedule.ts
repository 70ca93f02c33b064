import * as z from "zod";
import { APPLICATION } from "./application.ts";
import { specSchema } from "./application-spec.ts";
import { optional } from "./field-types.ts";
import { type Kind, parserOf, type StoredMetadata } from "./manifest.ts";
import { alerts, conditions, observedGeneration, time } from "./status.ts";

const spec = z.object({
  schedule: z
    .string()
    .describe("Five cron fields, a word such as @daily, or @every 90m. It may begin with CRON_TZ=<zone> or TZ=<zone>."),
  timeZone: optional(z.string(), "The IANA zone that the schedule is read in. Default Local, the operator's own."),
  template: specSchema.describe("The spec of each run, which is a SparkApplication."),
  suspend: optional(z.boolean(), "Starts no scheduled run. Those under way go on."),
  concurrencyPolicy: optional(
    z.string(),
    "While an earlier run is unfinished: Allow starts beside it, Forbid waits for it, Replace deletes it. Default Allow.",
  ),
  successfulRunHistoryLimit: optional(z.int32(), "How many completed runs are kept as objects. Default 1."),
  failedRunHistoryLimit: optional(z.int32(), "How many failed runs are kept as objects. Default 1."),
  firesteel: optional(
    z.object({
      startingDeadlineSeconds: optional(z.int().min(1), "Skips a run that cannot start this soon after its time."),
    }),
    "What Kubeflow's operator does not have.",
  ),
});

const pastRun = z.object({
  scheduledTime: optional(z.string(), "When it was due. For several skipped runs, when the first was."),
  name: optional(z.string(), "Its SparkApplication, which may be deleted by now."),
  uid: optional(z.string(), "That object's uid."),
  startTime: optional(z.string(), "When that object was made."),
  durationSeconds: optional(z.int(), "From then to its end, retries included."),
  outcome: z.string().describe("Running, Completed, Failed, Replaced, Deleted or Skipped."),
  reason: optional(z.string(), "A fixed word for the cause."),
  message: optional(z.string(), "The cause in one sentence."),
});

const ledger = z.object({
  sequence: z.int().describe("The number of the last run that was recorded or given up."),
  timetable: optional(z.string(), "The schedule and zone that nextRun follows from."),
  runNow: optional(z.string(), "The value of the annotation firesteel/run-now that was last acted on."),
  history: optional(z.array(pastRun), "The runs under way and the last that have ended or were skipped, oldest first."),
  alerts,
  lastMissed: optional(z.string(), "When the last run was due that an alert has told of as missed."),
});

const names = z.array(z.string());

const status = z.object({
  observedGeneration,
  conditions,
  scheduleState: optional(z.string(), "Scheduled or FailedValidation."),
  reason: optional(z.string(), "What is invalid, or what holds the next run up."),
  nextRun: optional(time, "When the next run is due. It is in the past while that run waits."),
  lastRun: optional(time, "When the last run was started."),
  lastRunName: optional(z.string(), "That run's SparkApplication."),
  pastSuccessfulRunNames: optional(names, "The completed runs that are kept, newest first."),
  pastFailedRunNames: optional(names, "The failed runs that are kept, newest first."),
  firesteel: optional(ledger, "What the operator must remember to start each run exactly once."),
});

export type ScheduleSpec = z.infer<typeof spec>;
export type ScheduleStatus = z.infer<typeof status>;
export type ScheduleRecord = z.infer<typeof ledger>;
export type PastRun = z.infer<typeof pastRun>;

export const SCHEDULE: Kind<ScheduleSpec> = {
  id: "schedule",
  kind: "ScheduledSparkApplication",
  apiVersion: APPLICATION.apiVersion,
  plural: "scheduledsparkapplications",
  shortName: "scheduledsparkapp",
  description: "Starts a SparkApplication at the times of a cron schedule.",
  spec: spec.describe("When to run, and what."),
  status,
};

export interface StoredSchedule {
  metadata: StoredMetadata;
  spec: ScheduleSpec;
  status?: ScheduleStatus;
}

export const parseSchedule = parserOf(SCHEDULE);
