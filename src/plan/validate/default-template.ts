import type { V1PodTemplateSpec } from "@kubernetes/client-node";
import { attemptOf } from "../../api/attempt-ids.ts";
import { isObject } from "../../api/check-field-types.ts";
import { type Finding, isError } from "../../api/finding.ts";
import type { Role } from "../../api/pod-spec.ts";
import { NO_MAIN_FILE } from "../../spark/job-file-uris.ts";
import { DEFAULT_SETTINGS } from "../operator-settings.ts";
import { plan } from "../plan.ts";
import { withSparkContainer } from "../resolve/default-template.ts";

/** A mistake in a default template would affect every job, so these warnings count as errors. */
const REFUSED = new Set(["unknown-field", "overridden", "invalid-value", "unquoted-value", "conflict"]);

/** Checks the administrator's default template as if it were the only setting of a job. */
export function checkDefaultTemplate(given: unknown, role: Role): Finding[] {
  const { spec } = isObject(given) ? given : { spec: null };
  const containers = isObject(spec) ? (spec.containers ?? []) : spec === undefined && [];
  const isWellFormed = Array.isArray(containers) && containers.every(isObject);
  const completed = isWellFormed ? withSparkContainer(given as V1PodTemplateSpec, role) : undefined;
  const job = {
    metadata: { name: "job" },
    spec: { mainApplicationFile: NO_MAIN_FILE, mainClass: "Main", [role]: { template: completed ?? given } },
  };
  // A finding's path must count the containers as the administrator wrote them, without Spark's if that was added.
  const addedContainers = isWellFormed ? Number(completed?.spec.containers.length) - containers.length : 0;
  return plan(job, { attempt: attemptOf("", 1, ""), settings: DEFAULT_SETTINGS })
    .findings.filter((finding) => (isError(finding) || REFUSED.has(finding.code)) && finding.path[1] === role)
    .map(({ path, ...finding }) => ({
      ...finding,
      path: path
        .slice(3)
        .map((part, at, all) => (all[at - 1] === "containers" ? Number(part) - addedContainers : part)),
    }));
}
