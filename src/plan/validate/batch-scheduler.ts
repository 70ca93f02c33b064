import type { Spec } from "../../api/application-spec.ts";
import { nearestName } from "../../api/did-you-mean.ts";
import { error, type Finding, warning } from "../../api/finding.ts";
import { isQuantity } from "../../api/quantity.ts";
import type { Resolved } from "../resolve/resolved.ts";

const READ_BY = { volcano: ["queue", "priorityClassName", "resources"], yunikorn: ["queue"], "scheduler-plugins": [] };

export function* checkBatchScheduler(
  { gang, settings }: Resolved,
  { batchScheduler = "", batchSchedulerOptions = {} }: Spec,
): Iterable<Finding> {
  const meant = nearestName(batchScheduler, ["volcano", "yunikorn"]);
  if (meant && meant !== batchScheduler && !gang)
    yield warning(
      "invalid-value",
      ["spec", "batchScheduler"],
      "is no scheduler that room is reserved with",
      `did you mean ${meant}`,
    );
  const path = ["spec", "batchSchedulerOptions"];
  const read: string[] = gang ? READ_BY[gang.style] : [];
  const fix = settings.batch
    ? "set batchScheduler to volcano or yunikorn and name no group of your own, or remove it"
    : "run the operator with --enable-batch-scheduler, or remove it";
  for (const option of Object.keys(batchSchedulerOptions).filter((name) => !read.includes(name))) {
    yield gang
      ? warning("no-effect", [...path, option], `is not read by ${gang.style}`, "remove it")
      : warning("no-effect", [...path, option], "does nothing, since nothing is reserved for this application", fix);
  }
  // Where no scheduler reads it, Go clients still do.
  const report = read.includes("resources") ? error : warning;
  for (const [name, amount] of Object.entries(batchSchedulerOptions.resources ?? {})) {
    if (!isQuantity(String(amount)))
      yield report(
        "wrong-type",
        [...path, "resources", name],
        "cannot be read",
        "write a quantity such as 500m or 2Gi",
      );
  }
}
