// The API server's refusals over a namespace's LimitRange or ResourceQuota name neither that, nor a field of ours.
import type { Role } from "../../api/pod-spec.ts";

/** Our own checks refuse a request above its limit, so such a limit is a default that admission has added. */
const DEFAULT_LIMIT = /must be less than or equal to (\S+) limit/;
const BOUND = /(?:maximum|minimum) (\S+) usage per (?:Container|Pod)|(?<!\S)(\S+) max limit to request ratio/;
const MISSING = /failed quota: \S+ must specify (?:limits|requests)?\.?([\w-]+)/;

export const isLimitRangeRefusal = (message: string): boolean => DEFAULT_LIMIT.test(message) || BOUND.test(message);

function fieldsFor(resource: string, role: Role): string {
  if (resource === "cpu") return `${role}.coreRequest and ${role}.coreLimit`;
  return resource === "memory" ? `${role}.memory and ${role}.memoryOverhead` : `${resource} in ${role}.template`;
}

/** The refusal with what to set. Any other comes back as it is. */
export function withRemedy(message: string, role: Role): string {
  const resource = [DEFAULT_LIMIT, BOUND, MISSING].flatMap((sign) => sign.exec(message)?.slice(1) ?? []).find(Boolean);
  if (!resource) return message;
  const rule = MISSING.test(message) ? "ResourceQuota" : "LimitRange";
  return `${message.replace(/\.$/, "")}; set ${fieldsFor(resource, role)}, or the resources of a container beside Spark's, to fit the namespace's ${rule}`;
}
