import { nearestName } from "../../api/did-you-mean.ts";
import { error, type Finding, warning } from "../../api/finding.ts";
import { isQuantity } from "../../api/quantity.ts";
import type { CheckInput } from "./check.ts";

/** The fields of `batchSchedulerOptions` that each scheduler reads. */
const READ_BY = { volcano: ["queue", "priorityClassName", "resources"], yunikorn: ["queue"], "scheduler-plugins": [] };

export function* checkBatchScheduler({ gangScheduling, settings, spec }: CheckInput): Iterable<Finding> {
  const { batchScheduler = "", batchSchedulerOptions = {} } = spec;
  const meant = nearestName(batchScheduler, ["volcano", "yunikorn"]);
  if (meant && meant !== batchScheduler && !gangScheduling) {
    const problem = "is no scheduler that room is reserved with";
    yield warning("invalid-value", ["spec", "batchScheduler"], problem, `did you mean ${meant}`);
  }
  const path = ["spec", "batchSchedulerOptions"];
  const read: string[] = gangScheduling ? READ_BY[gangScheduling.style] : [];
  const fix = settings.batch
    ? "set batchScheduler to volcano or yunikorn and name no group of your own, or remove it"
    : "run the operator with --enable-batch-scheduler, or remove it";
  for (const option of Object.keys(batchSchedulerOptions).filter((name) => !read.includes(name))) {
    yield gangScheduling
      ? warning("no-effect", [...path, option], `is not read by ${gangScheduling.style}`, "remove it")
      : warning("no-effect", [...path, option], "does nothing, since nothing is reserved for this application", fix);
  }
  // A bad quantity that no scheduler reads still draws a warning, since Go clients cannot parse the object.
  const report = read.includes("resources") ? error : warning;
  for (const [name, amount] of Object.entries(batchSchedulerOptions.resources ?? {})) {
    if (isQuantity(String(amount))) continue;
    yield report("wrong-type", [...path, "resources", name], "cannot be read", "write a quantity such as 500m or 2Gi");
  }
}
