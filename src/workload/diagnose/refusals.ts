import { type Cause, cause, type Reason } from "../../api/reasons.ts";
import type { Refusal } from "../decision.ts";
import { isLimitRangeRefusal, withRemedy } from "./limit-ranges.ts";

/** `passing` is waited out and uses up no retry; `counted` follows the restart policy; only an edit mends `final`. */
export type RefusalKind = "final" | "counted" | "passing";

const KINDS: RefusalKind[] = ["final", "counted", "passing"];

const KNOWN: [RegExp, Reason, RefusalKind][] = [
  [/exceeded quota|status unknown for quota/, "QuotaExceeded", "passing"],
  [/violates PodSecurity/, "PodSecurityViolation", "counted"],
  [/error looking up service account/, "ServiceAccountMissing", "passing"],
  [/^configmaps ".*" not found/, "ConfigMapMissing", "passing"],
  [/is forbidden: User "[^"]*" cannot |cannot set blockOwnerDeletion/, "OperatorForbidden", "passing"],
  [/is being terminated/, "ApiServerError", "passing"],
];

function classify({ what, code, message }: Refusal): [Reason, RefusalKind] {
  if (code === 404 && what.startsWith("PodGroup")) return ["PodGroupCRDMissing", "passing"];
  const known = KNOWN.find(([pattern]) => pattern.test(message));
  if (known) return [known[1], known[2]];
  if (code === 503) return ["ApiServerError", "passing"];
  const isByPolicy = /admission webhook \S+ denied|ValidatingAdmissionPolicy/.test(message);
  if (code === 403 || isByPolicy || isLimitRangeRefusal(message)) return ["SubmissionRefused", "counted"];
  return [400, 413, 422].includes(code) ? ["InvalidSpec", "final"] : ["ApiServerError", "passing"];
}

/** The gravest of the reasons why an attempt's objects were not all created. */
export function diagnoseRefusals(refusals: Refusal[]): { kind: RefusalKind; why: Cause } {
  const [gravest] = refusals
    .map((refusal) => {
      const [reason, kind] = classify(refusal);
      const words =
        reason === "PodGroupCRDMissing"
          ? "the cluster has no CRD for it; install the scheduler, or name another in batchScheduler"
          : withRemedy(
              refusal.message.replace(/^[\w.-]+ "[^"]*" is (forbidden|invalid): /, ""),
              refusal.what.startsWith("executor") ? "executor" : "driver",
            );
      return {
        kind,
        why: cause(reason, `The ${refusal.what} ${kind === "passing" ? "has to wait" : "was refused"}: ${words}`),
      };
    })
    .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  return gravest ?? { kind: "passing", why: cause("ApiServerError", "The submission did not finish") };
}

/** A refusal of anything but a submission. It is always waited out. */
export function diagnoseRefusedRequest(refusal: Refusal): Cause {
  const [reason] = classify(refusal);
  const isKnown = reason === "OperatorForbidden" || reason === "ApiServerError";
  return cause(isKnown ? reason : "RequestRefused", `The operator cannot ${refusal.what}: ${refusal.message}`);
}

/**
 * Whether the refusal of a trial executor holds for real ones. Those are created by the driver's account, and one by
 * one, so neither a quota nor a policy on who asks says anything yet.
 */
export function bindsExecutors(refusal: Refusal): boolean {
  const [reason] = classify(refusal);
  return (
    ["InvalidSpec", "PodSecurityViolation", "ServiceAccountMissing"].includes(reason) ||
    isLimitRangeRefusal(refusal.message) ||
    /no PriorityClass|RuntimeClass \S+ not found/.test(refusal.message)
  );
}
