// Which proxy leads to a server, by the rules of Go's HTTP client.
import { BlockList, isIP } from "node:net";

export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, "");
export const portOf = ({ port, protocol }: URL): number =>
  Number(port) || ({ "http:": 80, "https:": 443 }[protocol] ?? 1080);

const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 4 ? "ipv4" : "ipv6");

/** `range` is an address, or a subnet such as 10.0.0.0/8. */
function isWithin(host: string, range: string): boolean {
  const [, network = "", bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
  const maxBits = isIP(network) === 4 ? 32 : 128;
  if (!isIP(host) || !isIP(network) || Number(bits) > maxBits) return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits ?? maxBits), familyOf(network));
  return list.check(host, familyOf(host));
}

/** One entry of $NO_PROXY. A name covers its subdomains, and with a leading dot only its subdomains. */
function isExempt(server: URL, entry: string): boolean {
  const host = hostOf(server);
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*)):(\d*)$/.exec(entry) ?? [];
  const pattern = (bracketed ?? plain ?? entry).replace(/^\*\./, ".");
  if (entry === "*") return true;
  if (!pattern || (port && Number(port) !== portOf(server))) return false;
  if (isIP(host)) return isWithin(host, pattern);
  return pattern.startsWith(".") ? host.endsWith(pattern) : host === pattern || host.endsWith(`.${pattern}`);
}

function proxyUrl(written: string, source: string): URL {
  if (/^(https?|socks5h?):\/\//i.test(written) && URL.canParse(written)) return new URL(written);
  throw new Error(`${source} is no proxy's URL; begin it with http://, https:// or socks5://.`);
}

/** `own` is the cluster's proxy-url, to which $NO_PROXY does not apply. */
export function proxyFor(server: URL, own: string | undefined, env: NodeJS.ProcessEnv): URL | undefined {
  if (own) return proxyUrl(own, "The cluster's proxy-url");
  const variable = (name: string): string | undefined => env[name] || env[name.toLowerCase()];
  const name = server.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const proxy = variable(name);
  const exempt = ["127.0.0.0/8", "::1", ...(variable("NO_PROXY") ?? "").toLowerCase().split(",")];
  if (!proxy || server.hostname === "localhost" || exempt.some((entry) => isExempt(server, entry.trim())))
    return undefined;
  return proxyUrl(proxy.includes("://") ? proxy : `http://${proxy}`, `$${name}`);
}
