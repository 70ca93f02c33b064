import { type Identity, trimSlashes } from "../names-labels-and-paths.ts";
import type { Resolved } from "./resolved.ts";

export interface IngressUrl {
  /** The whole URL, for status. */
  address: string;
  host: string;
  /** Empty for the root, and with no slash at its end. */
  path: string;
}

/** Fills in a URL format. A format that gives no URL, as with an unknown placeholder, gives undefined. */
export function expandUrl(format: string, { metadata, attempt }: Identity): IngressUrl | undefined {
  const values = new Map([
    ["appName", metadata.name],
    ["appNamespace", metadata.namespace],
    ["appId", attempt.sparkAppId],
  ]);
  const text = format.replace(/\{\{\s*\$(\w+)\s*\}\}/g, (whole, name: string) => values.get(name) ?? whole);
  const [, scheme = "http://", host = "", port = "", path = ""] =
    /^([a-z]+:\/\/)?([\w.*-]*)(:\d+)?(\/[^\s{}?#"';\\]*)?$/i.exec(text) ?? [];
  if (!host && !path) return undefined;
  return { address: scheme + host + port + path, host: host.toLowerCase(), path: trimSlashes(path) };
}

const NAMESPACE = /\{\{\s*\$appNamespace\s*\}\}/g;

/** Whether some values of its placeholders turn a format into this text. */
function fits(format: string, text: string): boolean {
  const [first = "", ...pieces] = format.toLowerCase().split(/\{\{[^{}]*\}\}/);
  const [last, lower] = [pieces.pop(), text.toLowerCase()];
  if (last === undefined) return lower === first;
  let at = lower.startsWith(first) ? first.length : -1;
  for (const piece of pieces) {
    const found = at < 0 ? -1 : lower.indexOf(piece, at);
    at = found < 0 ? -1 : found + piece.length;
  }
  return at >= 0 && lower.slice(at).endsWith(last);
}

const fitsOtherNamespace = (format: string, text: string, namespace: string): boolean =>
  fits(format, text) && !fits(format.replace(NAMESPACE, namespace), text);

/** To the ingress controller a path is a regular expression, and covers all paths below it. */
function coversOtherPath(format: string, path: string, namespace: string): boolean {
  if (/[|*+()[\]]|\.\./.test(path)) return true;
  const [formats, segments] = [format.split("/"), path.split("/")];
  const index = formats.findIndex((part) => part.includes("$appNamespace"));
  const sharesPrefix = segments
    .slice(0, index)
    .every((segment, at) => segment.includes(".") || fits(formats[at] ?? "", segment));
  const segment = segments[index];
  if (!sharesPrefix) return false;
  return segment === undefined || segment.includes(".") || fitsOtherNamespace(formats[index] ?? "", segment, namespace);
}

/** Whether a job's own URL could be, or could cover, a URL that the administrator's format gives to another namespace. */
export function overlapsOtherNamespace({ host, path }: IngressUrl, { metadata, settings }: Resolved): boolean {
  const { ingress, allowedIngressFields } = settings;
  if (!ingress.urlFormat?.includes("$appNamespace") || allowedIngressFields?.includes("ingressURLFormat")) return false;
  const [, hosts = "", paths = ""] = /^(?:[a-z]+:\/\/)?([^/:]*)(?::\d+)?(\/.*)?$/is.exec(ingress.urlFormat) ?? [];
  const isWildcard = host.startsWith("*") && hosts.toLowerCase().endsWith(host.slice(1));
  if (hosts.includes("$appNamespace")) return isWildcard || fitsOtherNamespace(hosts, host, metadata.namespace);
  return (!host || isWildcard || fits(hosts, host)) && coversOtherPath(paths, path, metadata.namespace);
}

export function uiIngressUrl(app: Identity & Pick<Resolved, "settings">): IngressUrl | undefined {
  const { uiService, ingress } = app.settings;
  return uiService && ingress.urlFormat ? expandUrl(ingress.urlFormat, app) : undefined;
}
