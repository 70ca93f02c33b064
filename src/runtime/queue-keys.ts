// The work queue's keys, of the form namespace/kind/name.
import { appNameLabel } from "../api/labels.ts";
import type { Kind } from "../api/manifest.ts";
import type { KubeObject } from "../kube/resources.ts";

/** An object and its pods share a key. A pod has only the name label, in which a long name is shortened. */
export const keyOf = ({ id, nameLabel }: Kind, { namespace, name }: { namespace: string; name: string }): string =>
  `${namespace}/${id}/${nameLabel ? appNameLabel(name) : name}`;

/** The key of the object that a pod or a Service names in its label. */
export const ownerKeyOf = (kind: Kind, { namespace, labels }: KubeObject["metadata"]): string =>
  keyOf(kind, { namespace, name: labels?.[kind.nameLabel ?? ""] ?? "" });

export const namespaceOf = (key: string): string => key.slice(0, key.indexOf("/"));

export const kindIdOf = (key: string): string | undefined => key.split("/")[1];
