// What is wrong only because of where an application is, or of who applied it.

import { NEVER_SECONDS } from "../../api/application-spec.ts";
import { error, type Finding, warning } from "../../api/finding.ts";
import { type CheckInput, noEffect } from "./check.ts";

export function* checkNamespace({ metadata, settings }: Pick<CheckInput, "metadata" | "settings">): Iterable<Finding> {
  if (metadata.namespace === settings.guardedNamespace) {
    const problem = "is the operator's own, where a job could borrow the operator's rights";
    const fix = "use another, or list this one in the chart's spark.jobNamespaces";
    yield error("operator-namespace", ["metadata", "namespace"], problem, fix);
  }
}

export function* checkNamespaceAndGitOps({ metadata, settings, managedBy, spec }: CheckInput): Iterable<Finding> {
  yield* checkNamespace({ metadata, settings });
  if (managedBy && Number(spec.timeToLiveSeconds) < NEVER_SECONDS) {
    const problem = `deletes an object that ${managedBy} will put back, so the job would run again and again`;
    const fix = "remove it, or use a ScheduledSparkApplication";
    yield warning("gitops-rerun", ["spec", "timeToLiveSeconds"], problem, fix);
  }
  if (spec.driverPodDisruptionBudget && !settings.driverBudgets) {
    const fix = "remove it, or run the operator with --enable-driver-pdb";
    yield noEffect(["driverPodDisruptionBudget"], "does nothing, since the operator makes no budgets", fix);
  }
}
