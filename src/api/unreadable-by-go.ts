import { parseApplication } from "./application.ts";
import type { Spec } from "./application-spec.ts";
import type { FieldPath } from "./finding.ts";
import { ROLES } from "./pod-spec.ts";
import { isQuantity } from "./quantity.ts";

const TYPE_FINDINGS = new Set(["unquoted-value", "wrong-type", "ambiguous-value"]);

const isInteger = (value: unknown, bits: number): boolean =>
  Number.isInteger(value ?? 0) && Math.abs(Number(value ?? 0)) < 2 ** (bits - 1);

/** The fields that our CRD takes and Kubeflow's Go types cannot hold. One such field fails a Go client's whole list. */
export function unreadableInGo(application: { spec: object }): FieldPath[] {
  const spec = application.spec as Spec;
  // Go reads a null as the type's zero.
  const paths = parseApplication({ spec })
    .findings.filter(({ code, problem }) => TYPE_FINDINGS.has(code) && problem !== "is empty")
    .map(({ path }) => path);
  // The schema leaves the fields below open, and Go has one type for each.
  for (const role of ROLES) if (!isInteger(spec[role]?.cores, 32)) paths.push(["spec", role, "cores"]);
  if (!isInteger(spec.dynamicAllocation?.shuffleTrackingTimeout, 64))
    paths.push(["spec", "dynamicAllocation", "shuffleTrackingTimeout"]);
  for (const [name, amount] of Object.entries(spec.batchSchedulerOptions?.resources ?? {}))
    if (!isQuantity(String(amount ?? 0))) paths.push(["spec", "batchSchedulerOptions", "resources", name]);
  return paths;
}
