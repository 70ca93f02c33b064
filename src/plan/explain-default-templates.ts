// What became of each field of the administrator's default pod templates.
import { isObject } from "../api/normalize.ts";
import { ROLES, type Role } from "../api/pod-spec.ts";
import { podOf } from "./build/pod/driver.ts";
import { itemKey } from "./resolve/default-template.ts";
import type { Resolved } from "./resolve/resolved.ts";

interface DefaultField {
  role: Role;
  /** Such as `spec.volumes[scratch].emptyDir.medium`. */
  field: string;
  byDefault: string;
  /** What the pod has. Absent where the job has replaced the item that holds it. */
  value?: string;
}

function leavesOf(value: unknown, path = "", name = ""): [string, string][] {
  if (Array.isArray(value) && value.some((item) => itemKey(name, item)))
    // Of two variables with one name, the container gets the last.
    return [...new Map(value.map((item: unknown) => [itemKey(name, item) ?? "", item]))].flatMap(
      ([key, item]): [string, string][] =>
        key.startsWith("{") ? [[`${path}[${key}]`, "present"]] : leavesOf(item, `${path}[${key}]`, name),
    );
  const entries = isObject(value) ? Object.entries(value).filter(([, inner]) => inner !== undefined) : [];
  if (entries.length === 0) return [[path, typeof value === "string" ? value : JSON.stringify(value)]];
  // The field that names an item is in the path already.
  const isItsName = ([, inner]: [string, unknown]): boolean =>
    entries.length > 1 && path.endsWith(`[${String(inner)}]`);
  return entries
    .filter((entry) => !isItsName(entry))
    .flatMap(([key, inner]) => leavesOf(inner, path ? `${path}.${key}` : key, key));
}

export function defaultFields(app: Resolved): DefaultField[] {
  return ROLES.flatMap((role) => {
    const template = app.settings.defaultTemplates?.[role];
    if (!template) return [];
    const pod = new Map(leavesOf(podOf(app, role)));
    return leavesOf(template).map(([field, byDefault]) => ({ role, field, byDefault, value: pod.get(field) }));
  });
}
