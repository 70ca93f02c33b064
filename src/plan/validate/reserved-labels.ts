// The operator's own labels and annotations, where a manifest gives them to an object. `checkOverrides` has those in keys.
import { type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { isReservedKey } from "../../api/labels.ts";
import { ROLES } from "../../api/pod-spec.ts";
import type { Resolved } from "../resolve/resolved.ts";

export function* checkReservedLabels({
  roles,
  sparkUIOptions,
  driverIngressOptions = [],
  connect,
}: Resolved): Iterable<Finding> {
  const inMetadata = (
    metadata: { labels?: object; annotations?: object } = {},
    ...path: FieldPath
  ): [FieldPath, object?][] =>
    (["labels", "annotations"] as const).map((part) => [[...path, "metadata", part], metadata[part]]);
  const maps: [FieldPath, object?][] = [
    ...ROLES.flatMap((role) => inMetadata(roles[role].fields.template?.metadata, role, "template")),
    ...inMetadata(connect?.service?.metadata, "server", "service"),
    [["sparkUIOptions", "serviceLabels"], sparkUIOptions?.serviceLabels],
    ...driverIngressOptions.map(({ serviceLabels }, at): [FieldPath, object?] => [
      ["driverIngressOptions", at, "serviceLabels"],
      serviceLabels,
    ]),
  ];
  for (const [path, map = {}] of maps) {
    for (const key of Object.keys(map).filter(isReservedKey))
      yield warning("overridden", ["spec", ...path, key], "is the operator's to set, and is not used", "remove it");
  }
}
