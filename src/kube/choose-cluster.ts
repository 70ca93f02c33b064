// Chooses the cluster and the user: a kubeconfig's context, the pod's own account, or what the caller overrides.
import type { ClusterEntry, Kubeconfig, UserEntry } from "./kubeconfig.ts";

/** What a caller sets in place of $KUBECONFIG and its current context. */
export interface ClusterChoice {
  kubeconfig?: string;
  context?: string;
  /** Chooses the context that points at this server. With `user`, no such context is needed. */
  server?: string;
  /** In place of the context's user. */
  user?: UserEntry;
  /** A file, in place of the cluster's certificate authority. */
  authority?: string;
  /** Counts only where neither a context nor `authority` says whom to trust. */
  trustsAnyServer?: boolean;
  /** For errors: what gave `server` and `user`, and the fix for a server that no context points at. */
  origin?: { name: string; serverFix: string };
}

export interface Context {
  /** Absent for the pod's own account, and for a server that no context points at. */
  name?: string;
  server: URL;
  cluster: ClusterEntry;
  user: UserEntry;
  namespace: string;
  isInPod: boolean;
}

/** A pod's service account, and the address of its cluster. */
export interface PodAccount {
  server: string;
  tokenFile: string;
  authority: string;
  namespace: string;
}

/** The DNS names by which a pod reaches its own API server. */
const OWN_SERVICE = /^https:\/\/kubernetes(\.default(\.svc(\.cluster\.local)?)?)?\.?\/$/;
/** Earlier releases print this as the --context of a pod's own account. */
const POD_CONTEXT = "inClusterContext";

function urlOf(server: string): URL {
  const written = server.includes("://") ? server : `http://${server}`;
  if (!/^https?:/i.test(written) || !URL.canParse(written))
    throw new Error(`The cluster's address ${server} is no URL; write it as https://HOST:PORT.`);
  return new URL(written);
}

/** The path counts: Rancher and other gateways serve many clusters from one host. */
const addressOf = ({ origin, pathname }: URL): string => origin + pathname.replace(/(?<!\/)\/+$/, "");

function podContext({ server, tokenFile, authority, namespace }: PodAccount): Context {
  const cluster = { server, "certificate-authority": authority };
  return { server: urlOf(server), cluster, user: { tokenFile }, namespace, isInPod: true };
}

const homeNamespace = (pod: PodAccount | undefined): string => pod?.namespace ?? "default";

function unknownContext({ contexts }: Kubeconfig, name: string): Error {
  const names = [...contexts.keys()].join(", ");
  const fix = names ? `name one of: ${names}` : "check --kubeconfig and $KUBECONFIG";
  return new Error(`The kubeconfig has no context ${name}; ${fix}.`);
}

/** As with kubectl, a context that names no server stands for the pod's own cluster. */
function namedContext(config: Kubeconfig, name: string | undefined, pod: PodAccount | undefined): Context {
  const entry = config.contexts.get(name ?? "");
  if (name && !entry && !(pod && name === POD_CONTEXT)) throw unknownContext(config, name);
  const { cluster: clusterName = "", user: userName = "", namespace = homeNamespace(pod) } = entry ?? {};
  const cluster = config.clusters.get(clusterName);
  if (cluster?.server) {
    const user = config.users.get(userName) ?? {};
    return { name, server: urlOf(cluster.server), cluster, user, namespace, isInPod: false };
  }
  if (pod) return { ...podContext(pod), namespace };
  throw new Error(
    entry
      ? `The context ${name} has no server; define its cluster ${clusterName} in the kubeconfig, or name another with --context.`
      : "No cluster is configured: set KUBECONFIG to a file with a current context, or run in a pod.",
  );
}

function contextAt(config: Kubeconfig, choice: ClusterChoice, server: URL, pod: PodAccount | undefined): Context {
  const pointsThere = (context: Context): boolean =>
    addressOf(context.server) === addressOf(server) || (context.isInPod && OWN_SERVICE.test(server.href));
  const usable = (name: string | undefined): Context[] => {
    try {
      return [namedContext(config, name, pod)];
    } catch {
      return [];
    }
  };
  const candidates = choice.context
    ? [namedContext(config, choice.context, pod)]
    : [...[config.currentContext, ...config.contexts.keys()].flatMap(usable), ...(pod ? [podContext(pod)] : [])];
  const match = candidates.find(pointsThere);
  if (match) return match;
  // A context's credentials are never sent to a server that is not its own.
  if (choice.user && !choice.context) {
    const cluster = { server: server.href, "insecure-skip-tls-verify": choice.trustsAnyServer };
    return { server, cluster, user: {}, namespace: "default", isInPod: false };
  }
  const subject = choice.context
    ? `The context ${choice.context} does not point`
    : `No context of the kubeconfig${pod ? ", nor this pod's account," : ""} points`;
  throw new Error(`${subject} at ${choice.server}; ${choice.origin?.serverFix ?? "choose another context"}.`);
}

export function chooseContext(config: Kubeconfig, choice: ClusterChoice, pod?: PodAccount): Context {
  const context = choice.server
    ? contextAt(config, choice, urlOf(choice.server), pod)
    : namedContext(config, choice.context || config.currentContext, pod);
  const trust = choice.authority && {
    "certificate-authority": choice.authority,
    "certificate-authority-data": undefined,
    "insecure-skip-tls-verify": undefined,
  };
  // As with kubectl, a plain-HTTP server such as `kubectl proxy` gets none of a kubeconfig's credentials.
  const { as, "as-uid": uid, "as-groups": groups, "as-user-extra": extra } = context.user;
  const impersonation = { as, "as-uid": uid, "as-groups": groups, "as-user-extra": extra };
  const user = choice.user ?? (context.server.protocol === "http:" ? impersonation : context.user);
  return { ...context, cluster: { ...context.cluster, ...trust }, user };
}

/** Fields of a context that contradict each other. kubectl refuses them too, since either might be what was meant. */
export function conflictIn({ cluster, user }: Context): string | undefined {
  const fields: Record<string, unknown> = { ...cluster, ...user };
  const hasCertificate = user["client-certificate"] || user["client-certificate-data"];
  const pairs = [
    ["certificate-authority", "certificate-authority-data"],
    ["certificate-authority", "insecure-skip-tls-verify"],
    ["certificate-authority-data", "insecure-skip-tls-verify"],
    ["client-certificate", "client-certificate-data"],
    ...(hasCertificate ? [["client-key", "client-key-data"]] : []),
    ["token", "username"],
    ["token", "password"],
    ["tokenFile", "username"],
    ["exec", "auth-provider"],
  ];
  const both = pairs.find((pair) => pair.every((name) => fields[name]));
  if (both) return `has both ${both.join(" and ")}; remove one`;
  if (hasCertificate && !user["client-key"] && !user["client-key-data"])
    return "has a client certificate and no key; add client-key";
  if (!user.as && (user["as-uid"] || user["as-groups"]?.length || Object.keys(user["as-user-extra"] ?? {}).length > 0))
    return "impersonates a uid, groups or extras, and no user; add as";
  return undefined;
}
