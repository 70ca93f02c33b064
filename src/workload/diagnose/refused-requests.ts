import { type Cause, cause, type Reason } from "../../api/reasons.ts";
import type { Refusal } from "../decide-types.ts";
import { isLimitRangeRefusal, withResourceFix } from "./limit-ranges.ts";

/** Most severe first. `final` needs an edit, `counted` follows the restart policy, and `transient` uses up no retry. */
const KINDS = ["final", "counted", "transient"] as const;
type RefusalKind = (typeof KINDS)[number];

const KNOWN_MESSAGES: [RegExp, Reason, RefusalKind][] = [
  [/exceeded quota|status unknown for quota/, "QuotaExceeded", "transient"],
  [/violates PodSecurity/, "PodSecurityViolation", "counted"],
  [/error looking up service account/, "ServiceAccountMissing", "transient"],
  [/^configmaps ".*" not found/, "ConfigMapMissing", "transient"],
  [/is forbidden: User "[^"]*" cannot |cannot set blockOwnerDeletion/, "OperatorForbidden", "transient"],
  [/is being terminated/, "ApiServerError", "transient"],
];

function classify({ what, code, message }: Refusal): [Reason, RefusalKind] {
  if (code === 404 && what.startsWith("PodGroup")) return ["PodGroupCRDMissing", "transient"];
  const known = KNOWN_MESSAGES.find(([pattern]) => pattern.test(message));
  if (known) return [known[1], known[2]];
  if (code === 503) return ["ApiServerError", "transient"];
  const isByPolicy = /admission webhook \S+ denied|ValidatingAdmissionPolicy/.test(message);
  if (code === 403 || isByPolicy || isLimitRangeRefusal(message)) return ["SubmissionRefused", "counted"];
  return [400, 413, 422].includes(code) ? ["InvalidSpec", "final"] : ["ApiServerError", "transient"];
}

export const reasonOfRefusal = (refusal: Refusal): Reason => classify(refusal)[0];

function diagnoseRefusal(refusal: Refusal): { kind: RefusalKind; why: Cause } {
  const [reason, kind] = classify(refusal);
  const role = refusal.what.startsWith("executor") ? "executor" : "driver";
  const detail =
    reason === "PodGroupCRDMissing"
      ? "the cluster has no CRD for it; install the scheduler, or name another in batchScheduler"
      : withResourceFix(refusal.message.replace(/^[\w.-]+ "[^"]*" is (forbidden|invalid): /, ""), role);
  const verb = kind === "transient" ? "has to wait" : "was refused";
  return { kind, why: cause(reason, `The ${refusal.what} ${verb}: ${detail}`) };
}

/** The most severe of the reasons why an attempt's objects were not all created. */
export function diagnoseRefusals(refusals: Refusal[]): { kind: RefusalKind; why: Cause } {
  const [worst] = refusals.map(diagnoseRefusal).sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  return worst ?? { kind: "transient", why: cause("ApiServerError", "The submission did not finish") };
}

/** A refused request that is no part of a submission. The operator always retries such a request. */
export function diagnoseRefusedRequest(refusal: Refusal): Cause {
  const [reason] = classify(refusal);
  const isKnown = reason === "OperatorForbidden" || reason === "ApiServerError";
  return cause(isKnown ? reason : "RequestRefused", `The operator cannot ${refusal.what}: ${refusal.message}`);
}

/**
 * Whether the refusal of a dry-run executor pod also applies to the real executors. The driver creates those one by one
 * under its own account, so a quota or a policy on the requester proves nothing about them.
 */
export function appliesToExecutors(refusal: Refusal): boolean {
  const [reason] = classify(refusal);
  return (
    ["InvalidSpec", "PodSecurityViolation", "ServiceAccountMissing"].includes(reason) ||
    isLimitRangeRefusal(refusal.message) ||
    /no PriorityClass|RuntimeClass \S+ not found/.test(refusal.message)
  );
}
