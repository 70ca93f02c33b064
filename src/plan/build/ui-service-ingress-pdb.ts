// The Services, Ingresses and PodDisruptionBudget of a driver. The driver runs even if the API server refuses one of
// them, and an edit applies to them in place.
import type { V1IngressSpec, V1PodDisruptionBudgetSpec, V1ServicePort, V1ServiceSpec } from "@kubernetes/client-node";
import type { Exposure } from "../../api/application-spec.ts";
import { LABELS } from "../../api/labels.ts";
import { serviceName } from "../../api/names.ts";
import type { DriverInfo } from "../../api/status.ts";
import { driverSelector } from "../names-labels-and-paths.ts";
import { expandUrl, type IngressUrl, overlapsOtherNamespace, uiIngressUrl } from "../resolve/ingress-url.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { isConnectClient } from "../resolve/run-on.ts";
import { ingressAnnotations } from "./ingress-annotations.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import { driverPodName } from "./pod/driver.ts";
import { tlsUiPort } from "./ports.ts";

export interface Endpoints {
  objects: Child[];
  /** What status says of the UI once its objects exist. */
  ui: DriverInfo;
  /** They are only a Service that works at once, so they need not exist before the driver starts. */
  canWait?: boolean;
}

/** A port of the driver, with the name and the options of the Service that exposes it. */
interface Backend {
  name: string;
  port: V1ServicePort;
  options: Exposure;
}

function service(app: Resolved, { name, port, options }: Backend, ...more: V1ServicePort[]): Child<V1ServiceSpec> {
  const labels = { ...options.serviceLabels, [LABELS.created]: "true" };
  const metadata = childMetadata(app, name, { labels, annotations: options.serviceAnnotations });
  const spec = { type: options.serviceType || "ClusterIP", selector: driverSelector(app), ports: [port, ...more] };
  return { apiVersion: "v1", kind: "Service", metadata, spec };
}

function ingress(app: Resolved, name: string, url: IngressUrl, backend: Backend): Child<V1IngressSpec>[] {
  const { options, port } = backend;
  const defaults = app.settings.ingress;
  const given = ingressAnnotations(options.ingressAnnotations ?? {}, app);
  if (!given) return [];
  const annotations = { ...given, ...(url.path && { "nginx.ingress.kubernetes.io/rewrite-target": "/$2" }) };
  const path = {
    path: url.path ? `${url.path}(/|$)(.*)` : undefined,
    pathType: "ImplementationSpecific",
    backend: { service: { name: backend.name, port: { number: port.port } } },
  };
  const metadata = childMetadata(app, name, { labels: options.serviceLabels, annotations });
  const spec = {
    ingressClassName: defaults.className,
    tls: options.ingressTLS?.length ? options.ingressTLS : defaults.tls,
    rules: [{ host: url.host || undefined, http: { paths: [path] } }],
  };
  return [{ apiVersion: "networking.k8s.io/v1", kind: "Ingress", metadata, spec }];
}

/** The Service that an Ingress of the operator's leads to. */
export const backendOf = ({ spec }: Child<V1IngressSpec>): string | undefined =>
  spec?.rules?.[0]?.http?.paths[0]?.backend.service?.name;

function uiEndpoints(app: Resolved): Endpoints {
  const targetPort = Number(app.conf.get("spark.ui.port"));
  if (!app.settings.uiService || !targetPort || isConnectClient(app)) return { objects: [], ui: {} };
  const options = app.sparkUIOptions ?? { servicePort: targetPort };
  const portName = options.servicePortName || "spark-driver-ui-port";
  const port = { name: portName, port: options.servicePort ?? 4040, targetPort };
  const backend = { name: serviceName(app.metadata.name, "ui-svc"), port, options };
  const url = uiIngressUrl(app);
  const ingressName = serviceName(app.metadata.name, "ui-ingress");
  const tls = tlsUiPort(app);
  const secure =
    tls && tls !== port.port ? [{ name: "spark-driver-ui-tls", port: tls, targetPort: tls, appProtocol: "https" }] : [];
  const ingresses = url ? ingress(app, ingressName, url, backend) : [];
  return {
    objects: [service(app, backend, ...secure), ...ingresses],
    ui: {
      webUIServiceName: backend.name,
      webUIPort: port.port,
      ...(ingresses.length > 0 && { webUIIngressName: ingressName, webUIIngressAddress: url?.address }),
    },
  };
}

function driverIngresses(app: Resolved): Child[] {
  return (app.driverIngressOptions ?? []).flatMap((options) => {
    const { servicePort, servicePortName, ingressURLFormat } = options;
    const portName = servicePortName || `driver-ing-${servicePort}`.slice(-15);
    const port = { name: portName, port: servicePort, targetPort: servicePort };
    const backend = { name: serviceName(app.metadata.name, `driver-${servicePort}`), port, options };
    const url = expandUrl(ingressURLFormat ?? "", app);
    const name = serviceName(app.metadata.name, `ing-${servicePort}`);
    const isAllowed = url && !overlapsOtherNamespace(url, app);
    return [service(app, backend), ...(isAllowed ? ingress(app, name, url, backend) : [])];
  });
}

function disruptionBudget(app: Resolved): Child<V1PodDisruptionBudgetSpec> {
  return {
    apiVersion: "policy/v1",
    kind: "PodDisruptionBudget",
    metadata: childMetadata(app, driverPodName(app.conf), { labels: { [LABELS.launched]: "true" } }),
    // A driver that has ended while its sidecar runs on is not ready, and must not block a node drain.
    spec: {
      minAvailable: 1,
      selector: { matchLabels: driverSelector(app) },
      unhealthyPodEvictionPolicy: "AlwaysAllow",
    },
  };
}

export function applicationEndpoints(app: Resolved): Endpoints {
  const { objects, ui } = uiEndpoints(app);
  const budgets = app.driverPodDisruptionBudget ? [disruptionBudget(app)] : [];
  const all: Child<V1ServiceSpec>[] = [...objects, ...driverIngresses(app), ...budgets];
  const [first, ...others] = all;
  return { objects: all, ui, canWait: others.length === 0 && first?.spec?.type === "ClusterIP" };
}
