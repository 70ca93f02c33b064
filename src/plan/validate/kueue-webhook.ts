// What Kueue's webhook refuses in an application that names a Kueue queue.

import type { Spec } from "../../api/application-spec.ts";
import { type FieldPath, type Finding, quote, warning } from "../../api/finding.ts";
import { KUEUE_PREFIX } from "../../api/kueue.ts";
import type { Metadata } from "../../api/manifest.ts";
import { isQualifiedName, isSubdomain } from "../../api/names.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { isQuantity } from "../../api/quantity.ts";
import { kueueQuantity } from "../kueue-quota.ts";

/** A label or an annotation, by its name after Kueue's prefix. */
type Rule = [name: string, isAccepted: (value: string) => boolean, fix: string];

const refused = (path: FieldPath, value: unknown, fix: string): Finding =>
  warning("kueue-refuses", path, `is ${quote(value)}, for which Kueue refuses the job`, fix);

const isPositive = (value: string): boolean => /^\+?\d+$/.test(value) && Number(value) > 0;

const LABEL_RULES: Rule[] = [
  ["queue-name", isSubdomain, "write a LocalQueue's name, in lower-case letters, digits, dashes and dots"],
  ["max-exec-time-seconds", isPositive, "write a number of seconds, from 1 up"],
  ["prebuilt-workload-name", () => false, "remove it"],
];

function topologyRules(annotations: Record<string, string>, pods: number): Rule[] {
  const has = (name: string): boolean => `${KUEUE_PREFIX}podset-${name}` in annotations;
  const levels = ["required", "preferred", "unconstrained"].filter((kind) => has(`${kind}-topology`));
  return [
    ...levels.slice(1).map((kind): Rule => [`podset-${kind}-topology`, () => false, `keep it or the ${levels[0]} one`]),
    ...["required", "preferred", "slice-required"].map(
      (kind): Rule => [`podset-${kind}-topology`, isQualifiedName, "write the key of a node label"],
    ),
    ["podset-unconstrained-topology", (value) => /^([01tTfF]|[tT]rue|TRUE|[fF]alse|FALSE)$/.test(value), "write true"],
    ["podset-slice-required-topology", () => has("slice-size"), "set podset-slice-size too"],
    ["podset-slice-size", () => has("slice-required-topology"), "set podset-slice-required-topology too"],
    ["podset-slice-size", (value) => isPositive(value) && Number(value) <= pods, `write a number from 1 to ${pods}`],
    ["podset-group-name", (value) => !/^\d+$/.test(value), "write a name that is no number"],
    [
      "podset-group-name",
      () => (has("required-topology") || has("preferred-topology")) && !has("slice-size"),
      "give the role a required or preferred topology, and no slices",
    ],
  ];
}

function* checkMap(map: Record<string, string>, rules: Rule[], pathOf: (key: string) => FieldPath): Iterable<Finding> {
  for (const [name, isAccepted, fix] of rules) {
    const value = map[KUEUE_PREFIX + name];
    if (value !== undefined && !isAccepted(value)) yield refused(pathOf(KUEUE_PREFIX + name), value, fix);
  }
}

function* checkRole(spec: Spec, role: Role): Iterable<Finding> {
  const fields = spec[role] ?? {};
  for (const field of ["memory", "memoryLimit"] as const) {
    const size = fields[field];
    if (size !== undefined && !kueueQuantity(size))
      yield refused(["spec", role, field], size, "write a size such as 2g or 2Gi");
  }
  for (const field of ["coreRequest", "coreLimit"] as const) {
    const cpu = fields[field];
    if (cpu !== undefined && !isQuantity(cpu))
      yield refused(["spec", role, field], cpu, "write an amount such as 500m");
  }
  const { annotations: own = {}, template } = fields;
  const annotations = { ...template?.metadata?.annotations, ...own };
  const rules = topologyRules(annotations, role === "driver" ? 1 : (spec.executor?.instances ?? 0));
  const parentOf = (key: string): FieldPath => (key in own ? [] : ["template", "metadata"]);
  yield* checkMap(annotations, rules, (key) => ["spec", role, ...parentOf(key), "annotations", key]);
}

export function* checkKueueWebhook({ labels = {} }: Metadata, spec: Spec): Iterable<Finding> {
  yield* checkMap(labels, LABEL_RULES, (key) => ["metadata", "labels", key]);
  if (spec.mode === "client") yield refused(["spec", "mode"], spec.mode, "write cluster");
  if (spec.dynamicAllocation?.enabled)
    yield refused(["spec", "dynamicAllocation", "enabled"], true, "remove it, and set executor.instances");
  for (const role of ROLES) yield* checkRole(spec, role);
}
