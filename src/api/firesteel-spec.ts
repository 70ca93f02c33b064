// spec.firesteel: all that we add to Kubeflow's application.
import * as z from "zod";
import { TIME_FIX } from "./duration.ts";
import { optional, text, textMap } from "./field-types.ts";
import { notebookSchema, pythonSchema } from "./python-spec.ts";
import { runOnSchema } from "./run-on.ts";

const ALERT_EVENTS = ["start", "success", "failure", "retry", "missed"] as const;
export type AlertEvent = (typeof ALERT_EVENTS)[number];

/** A duration. The CRD enforces its form too, since an edit applies in place and is not checked again. */
export const time = z
  .string()
  .max(64, TIME_FIX)
  .regex(/^(\d+(\.\d+)?(ms|s|m|h|d))+$/, TIME_FIX)
  .meta({ fix: TIME_FIX });

const alert = z.object({
  receiver: z.string().describe("The name of a receiver that the operator's administrator has defined."),
  events: optional(z.array(z.enum(ALERT_EVENTS)), `Any of ${ALERT_EVENTS.join(", ")}. Default failure and missed.`),
});

/** A job's run policy. Each field can have an operator-wide default, and an edit of the field applies in place. */
export const runPolicySchema = z.object({
  timeouts: optional(
    z.object({
      driverStart: optional(time, "For the driver to start, such as 10m."),
      executorStart: optional(time, "From then, for the first executor to start."),
      run: optional(time, "For the whole attempt."),
    }),
    "Ends an attempt that takes longer, as a failure. 0s turns a default off.",
  ),
  onDisruption: optional(
    z.object({ retries: optional(z.int32().min(0), "How many retries those get, beside restartPolicy's own.") }),
    "Retries after an eviction, a preemption or a lost node.",
  ),
  onOutOfMemory: optional(
    z.object({
      factor: optional(
        z.number().min(1),
        "What the heap or the overhead is multiplied by. Default 1.5; 1 turns a default off.",
      ),
      maxMemory: optional(text, "The most memory that this gives a pod, such as 16g."),
    }),
    "Gives a retry more memory if the last attempt ran out of it.",
  ),
  alerts: optional(
    z.array(alert).max(10),
    "Which receivers get alerts, and for which events. An empty list turns a default off.",
  ),
});

const upload = z.object({
  name: z
    .string()
    .regex(/^(?!\.\.|\.$)[^/]+$/, "write a file's name, with no folder")
    .meta({ pattern: undefined })
    .describe("The file's name. The job names it as file:///opt/spark/uploads/<name>."),
  configMaps: z
    .array(z.string())
    .min(1)
    .describe("The ConfigMaps that hold its parts, in order, under the key content."),
});

export const ENGINES = ["spark", "comet"] as const;
export type Engine = (typeof ENGINES)[number];

export const engine = optional(
  z.enum(ENGINES),
  "What runs SQL and DataFrames: spark, the default, or comet, which needs an image with Apache DataFusion Comet's jar.",
);

export const firesteelSpecSchema = runPolicySchema.extend({
  appName: optional(z.string(), "Spark's own name for the job, which may be any text. Default metadata.name."),
  runID: optional(z.string(), "Any new value starts a new run, as an edit does. `firesteel rerun` sets it."),
  runOn: optional(runOnSchema, "Runs the job on a Connect server or a standalone cluster that is already up."),
  engine,
  uploads: optional(z.array(upload), "Files that `firesteel submit` took from the user's disk."),
  parameters: optional(
    textMap,
    "The job's inputs by name: variables and widgets in a notebook, named markers in SQL, and environment variables in any job.",
  ),
  python: optional(pythonSchema, "The Python packages that the driver installs as the job starts."),
  notebook: optional(notebookSchema, "Settings for a main file that is a notebook."),
  maxRows: optional(
    z.int32().min(1).max(10_000),
    "How many rows a table of a notebook or a SQL file shows. Default 100.",
  ),
});

export type RunPolicy = z.infer<typeof runPolicySchema>;
export type Upload = z.infer<typeof upload>;

/** An application's own settings over the operator's, field by field. */
export function effectivePolicy(
  { firesteel: own = {}, restartPolicy }: { firesteel?: RunPolicy; restartPolicy?: { type?: string } },
  defaults: RunPolicy = {},
): RunPolicy {
  const memory = (own.onOutOfMemory ?? defaults.onOutOfMemory) && { ...defaults.onOutOfMemory, ...own.onOutOfMemory };
  // An operator-wide default must not retry a job that may never run twice.
  const mayRetry = restartPolicy?.type === "OnFailure" || restartPolicy?.type === "Always";
  return {
    timeouts: { ...defaults.timeouts, ...own.timeouts },
    onDisruption: { ...(mayRetry && defaults.onDisruption), ...own.onDisruption },
    onOutOfMemory: memory?.factor === 1 ? undefined : memory,
    alerts: own.alerts ?? defaults.alerts,
  };
}
