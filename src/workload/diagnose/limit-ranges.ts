// When a LimitRange or ResourceQuota refuses a pod, the API server names neither that rule nor the spec's field to set.
import type { Role } from "../../api/pod-spec.ts";

/** Validation refuses a request above its limit, so the limit in this message is a LimitRange's default. */
const DEFAULT_LIMIT = /must be less than or equal to (\S+) limit/;
const BOUND = /(?:maximum|minimum) (\S+) usage per (?:Container|Pod)|(?<!\S)(\S+) max limit to request ratio/;
const MISSING = /failed quota: \S+ must specify (?:limits|requests)?\.?([\w-]+)/;

export const isLimitRangeRefusal = (message: string): boolean => DEFAULT_LIMIT.test(message) || BOUND.test(message);

function fieldsFor(resource: string, role: Role): string {
  if (resource === "cpu") return `${role}.coreRequest and ${role}.coreLimit`;
  return resource === "memory" ? `${role}.memory and ${role}.memoryOverhead` : `${resource} in ${role}.template`;
}

/** Appends the fields to set to a refusal over resources. Any other message is returned unchanged. */
export function withResourceFix(message: string, role: Role): string {
  const resource = [DEFAULT_LIMIT, BOUND, MISSING].flatMap((form) => form.exec(message)?.slice(1) ?? []).find(Boolean);
  if (!resource) return message;
  const rule = MISSING.test(message) ? "ResourceQuota" : "LimitRange";
  return `${message.replace(/\.$/, "")}; set ${fieldsFor(resource, role)}, or the resources of a container beside Spark's, to fit the namespace's ${rule}`;
}
