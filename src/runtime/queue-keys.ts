// The work queue's keys. An object and its pods meet under one, so it is built from the label, which is all a pod has.
import { appNameLabel } from "../api/labels.ts";

const SORTS = ["application", "connect", "schedule"] as const;
export type Sort = (typeof SORTS)[number];

export const keyOf = (sort: Sort, { namespace, name }: { namespace: string; name: string }): string =>
  `${namespace}/${sort}/${sort === "schedule" ? name : appNameLabel(name)}`;

export const namespaceOf = (key: string): string => key.slice(0, key.indexOf("/"));

export const sortOf = (key: string): Sort => key.split("/")[1] as Sort;
