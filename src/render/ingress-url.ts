import type { Identity } from "./layout.ts";
import type { RenderSettings } from "./settings.ts";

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
  return { address: scheme + host + port + path, host: host.toLowerCase(), path: path.replace(/(?<!\/)\/+$/, "") };
}

/** What a format gives for a namespace, in the pieces between its other placeholders. */
const piecesOf = (format: string, namespace: string): string[] =>
  format.replace(/\{\{\s*\$appNamespace\s*\}\}/g, namespace).split(/\{\{[^{}]*\}\}/);

/**
 * Whether a job's own URL is on the host of the UIs, and outside the part that the administrator's format gives to the
 * job's namespace.
 */
export function isAnothersUrl({ host, path }: IngressUrl, { metadata }: Identity, settings: RenderSettings): boolean {
  const { ingress, allowedIngressFields } = settings;
  const [, hosts = "", paths = ""] = /^(?:[a-z]+:\/\/)?([^/:]*)(?::\d+)?(\/.*)?$/is.exec(ingress.urlFormat ?? "") ?? [];
  if (!ingress.urlFormat?.includes("$appNamespace") || allowedIngressFields?.includes("ingressURLFormat")) return false;
  const domain = hosts.slice(hosts.lastIndexOf("}") + 1).toLowerCase();
  if (domain === hosts.toLowerCase() ? host !== domain : !host.endsWith(domain)) return false;
  const ownHost = piecesOf(hosts, metadata.namespace).map((piece) => piece.toLowerCase());
  const [ownPath = ""] = piecesOf(paths, metadata.namespace);
  const isOwnHost = host.startsWith(ownHost[0] ?? "") && host.endsWith(ownHost.at(-1) ?? "");
  if (hosts.includes("$appNamespace")) return !isOwnHost;
  // The path is a regular expression to the ingress controller.
  return !`${path}/`.startsWith(ownPath) || /[|*+()[\]]|\.\./.test(path.slice(ownPath.length));
}

export function uiIngressUrl(identity: Identity, { uiService, ingress }: RenderSettings): IngressUrl | undefined {
  return uiService && ingress.urlFormat ? expandUrl(ingress.urlFormat, identity) : undefined;
}
