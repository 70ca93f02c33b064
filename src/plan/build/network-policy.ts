import type { V1NetworkPolicyIngressRule, V1NetworkPolicySpec } from "@kubernetes/client-node";
import { objectName } from "../../api/names.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { ownerSelector } from "../names-labels-and-paths.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import { portNumber, tlsUiPort } from "./ports.ts";

/** The client's type calls this field `_from`, which the API server would drop, leaving a rule that admits everyone. */
type Rule = Omit<V1NetworkPolicyIngressRule, "_from"> & { from: object[] };

const clientPorts = ({ conf, profile }: Resolved): number[] =>
  profile.clientPorts.map((port) => portNumber(conf, port));

/** The ports that are meant for others: the UI, metrics, and those that the manifest declares. Spark's RPC ports are not. */
function servedPorts(app: Resolved): Rule["ports"] {
  const numbers = [
    Number(app.conf.get("spark.ui.port")),
    tlsUiPort(app),
    app.exporter?.port,
    ...clientPorts(app),
    ...(app.driverIngressOptions ?? []).map(({ servicePort }) => servicePort),
  ];
  const declared = ROLES.flatMap((role) => app.roles[role].fields.ports ?? []);
  return [
    ...numbers.flatMap((port) => (port ? [{ port }] : [])),
    ...declared.map(({ containerPort: port, protocol }) => ({ port, protocol })),
  ];
}

/** Lets an application's pods be reached by each other, and on their served ports by the administrator's peers. */
export function networkPolicy(app: Resolved): Child<Omit<V1NetworkPolicySpec, "ingress"> & { ingress: Rule[] }>[] {
  const peers = app.settings.networkPeers;
  if (!peers) return [];
  // The selector names no attempt: executors of a stream restored from a checkpoint carry an earlier attempt's labels.
  const podSelector = { matchLabels: ownerSelector(app) };
  const ports = servedPorts(app);
  const workers = app.runOn?.workerLabels;
  // An empty list of peers or of ports would admit all of them.
  const ingress = [
    { from: [{ podSelector }, ...(workers ? [{ podSelector: { matchLabels: workers } }] : [])] },
    ...(peers.length > 0 && ports?.length ? [{ from: peers, ports }] : []),
    ...clientPorts(app).map((port) => ({ from: [{ podSelector: {} }], ports: [{ port }] })),
  ];
  const metadata = childMetadata(app, objectName(app.metadata.name, `${app.attempt.nameSuffix}-fence`));
  const spec = { podSelector, policyTypes: ["Ingress"], ingress };
  return [{ apiVersion: "networking.k8s.io/v1", kind: "NetworkPolicy", metadata, spec }];
}
