import { parseApplication } from "./application.ts";
import type { Spec } from "./application-spec.ts";
import type { FieldPath } from "./finding.ts";
import { ROLES } from "./pod-spec.ts";
import { isQuantity } from "./quantity.ts";

const OF_TYPE = new Set(["unquoted-value", "wrong-type", "ambiguous-value"]);

const isInteger = (value: unknown, bits: number): boolean =>
  Number.isInteger(value ?? 0) && Math.abs(Number(value ?? 0)) < 2 ** (bits - 1);

/** Our CRD takes more than Kubeflow's Go types do. One such object fails a Go client's whole list. */
export function unreadableInGo(application: { spec: object }): FieldPath[] {
  const spec = application.spec as Spec;
  // The schema leaves these open, and Go has one type for each.
  const openFields: [isReadable: boolean, ...FieldPath][] = [
    ...ROLES.map((role): [boolean, ...FieldPath] => [isInteger(spec[role]?.cores, 32), role, "cores"]),
    [isInteger(spec.dynamicAllocation?.shuffleTrackingTimeout, 64), "dynamicAllocation", "shuffleTrackingTimeout"],
    ...Object.entries(spec.batchSchedulerOptions?.resources ?? {}).map(([name, amount]): [boolean, ...FieldPath] => [
      isQuantity(String(amount ?? 0)),
      "batchSchedulerOptions",
      "resources",
      name,
    ]),
  ];
  return [
    ...parseApplication({ spec })
      // Go reads a null as the type's zero.
      .findings.filter(({ code, problem }) => OF_TYPE.has(code) && problem !== "is empty")
      .map(({ path }) => path),
    ...openFields.flatMap(([isReadable, ...path]) => (isReadable ? [] : [["spec", ...path]])),
  ];
}
