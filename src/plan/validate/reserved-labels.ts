// The operator's own labels and annotations, where a manifest sets them on an object. `checkOverrides` covers Spark keys.
import type { V1ObjectMeta } from "@kubernetes/client-node";
import { type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { isReservedKey } from "../../api/labels.ts";
import { ROLES } from "../../api/pod-spec.ts";
import type { Resolved } from "../resolve/resolved.ts";

function* checkKeys(map: object | undefined, path: FieldPath): Iterable<Finding> {
  for (const key of Object.keys(map ?? {}).filter(isReservedKey))
    yield warning("overridden", [...path, key], "is the operator's to set, and is not used", "remove it");
}

export function* checkReservedMetadata(
  object: { metadata?: V1ObjectMeta } | undefined,
  path: FieldPath,
): Iterable<Finding> {
  for (const part of ["labels", "annotations"] as const)
    yield* checkKeys(object?.metadata?.[part], [...path, "metadata", part]);
}

export function* checkReservedLabels({
  roles,
  sparkUIOptions,
  driverIngressOptions = [],
}: Resolved): Iterable<Finding> {
  for (const role of ROLES) yield* checkReservedMetadata(roles[role].fields.template, ["spec", role, "template"]);
  yield* checkKeys(sparkUIOptions?.serviceLabels, ["spec", "sparkUIOptions", "serviceLabels"]);
  for (const [index, { serviceLabels }] of driverIngressOptions.entries())
    yield* checkKeys(serviceLabels, ["spec", "driverIngressOptions", index, "serviceLabels"]);
}
