import { createHash } from "node:crypto";

const LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?";
const DNS_LABEL = new RegExp(`^${LABEL}$`);
const SUBDOMAIN = new RegExp(`^${LABEL}(\\.${LABEL})*$`);
const LABEL_VALUE = /^([A-Za-z0-9]([-\w.]*[A-Za-z0-9])?)?$/;

export const isDnsLabel = (name: string): boolean => name.length <= 63 && DNS_LABEL.test(name);
export const isSubdomain = (name: string): boolean => name.length <= 253 && SUBDOMAIN.test(name);
export const isLabelValue = (value: string): boolean => value.length <= 63 && LABEL_VALUE.test(value);
export const isPortName = (name: string): boolean =>
  name.length <= 15 && DNS_LABEL.test(name) && /[a-z]/.test(name) && !name.includes("--");

/** The form of label keys, annotation keys and taint keys. */
export function isQualifiedName(key: string): boolean {
  const slash = key.indexOf("/");
  const name = key.slice(slash + 1);
  return name !== "" && isLabelValue(name) && (slash < 0 || isSubdomain(key.slice(0, slash)));
}

export function digest(text: string, algorithm: "sha256" | "md5" = "sha256"): string {
  return createHash(algorithm).update(text).digest("hex");
}

/**
 * `<base>-<suffix>` as a Service may be named. A name that does not fit is cut and gets a hash, in the way that
 * Kubeflow names its UI Services.
 */
export function serviceName(base: string, suffix: string): string {
  const whole = `${base}-${suffix}`;
  if (isDnsLabel(whole) && /^[a-z]/.test(whole)) return whole;
  const stem = base.replaceAll(".", "-").replace(/^(?=\d)/, "x");
  return `${stem.slice(0, 53 - suffix.length)}-${digest(whole, "md5").slice(0, 8)}-${suffix}`;
}

/** `name` if it is within `limit`, and otherwise its start and a hash of the whole. */
export function shortened(name: string, limit: number): string {
  if (name.length <= limit) return name;
  return `${name.slice(0, limit - 9).replace(/(?<![-.])[-.]+$/, "")}-${digest(name).slice(0, 8)}`;
}

/** `<base>-<suffix>` as a pod or a ConfigMap may be named. */
export const objectName = (base: string, suffix: string): string => `${shortened(base, 252 - suffix.length)}-${suffix}`;
