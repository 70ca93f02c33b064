// The Services, Ingresses and PodDisruptionBudget of a driver. The driver runs even if the API server refuses one of
// them, and an edit applies to them in place.
import type { V1IngressSpec, V1PodDisruptionBudgetSpec, V1ServicePort, V1ServiceSpec } from "@kubernetes/client-node";
import type { Exposure } from "../../api/application-spec.ts";
import { LABELS } from "../../api/labels.ts";
import { serviceName } from "../../api/names.ts";
import type { DriverInfo } from "../../api/status.ts";
import { driverSelector } from "../names-and-paths.ts";
import { expandUrl, type IngressUrl, overlapsOtherNamespace, uiIngressUrl } from "../resolve/ingress-url.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { ingressAnnotations } from "./ingress-annotations.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import { driverPodName } from "./pod/driver.ts";
import { tlsUiPort } from "./ports.ts";

export interface Endpoints {
  objects: Child[];
  /** What status says of the UI once its objects exist. */
  ui: DriverInfo;
}

interface Port {
  service: string;
  name: string;
  port: number;
  targetPort: number;
}

function service(app: Resolved, main: Port, options: Exposure, ...more: V1ServicePort[]): Child<V1ServiceSpec> {
  const { service: name, ...port } = main;
  const labels = { ...options.serviceLabels, [LABELS.created]: "true" };
  return {
    apiVersion: "v1",
    kind: "Service",
    metadata: childMetadata(app, name, { labels, annotations: options.serviceAnnotations }),
    spec: { type: options.serviceType || "ClusterIP", selector: driverSelector(app), ports: [port, ...more] },
  };
}

function ingress(
  app: Resolved,
  name: string,
  url: IngressUrl,
  backend: Port,
  options: Exposure,
): Child<V1IngressSpec>[] {
  const defaults = app.settings.ingress;
  const given = ingressAnnotations(options.ingressAnnotations ?? {}, app);
  if (!given) return [];
  const annotations = { ...given, ...(url.path && { "nginx.ingress.kubernetes.io/rewrite-target": "/$2" }) };
  const path = {
    path: url.path ? `${url.path}(/|$)(.*)` : undefined,
    pathType: "ImplementationSpecific",
    backend: { service: { name: backend.service, port: { number: backend.port } } },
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
  if (!app.settings.uiService || !targetPort) return { objects: [], ui: {} };
  const options = app.sparkUIOptions ?? { servicePort: targetPort };
  const port = {
    service: serviceName(app.metadata.name, "ui-svc"),
    name: options.servicePortName || "spark-driver-ui-port",
    port: options.servicePort ?? 4040,
    targetPort,
  };
  const url = uiIngressUrl(app, app.settings);
  const ingressName = serviceName(app.metadata.name, "ui-ingress");
  const tls = tlsUiPort(app);
  const secure =
    tls && tls !== port.port ? [{ name: "spark-driver-ui-tls", port: tls, targetPort: tls, appProtocol: "https" }] : [];
  const ingresses = url ? ingress(app, ingressName, url, port, options) : [];
  return {
    objects: [service(app, port, options, ...secure), ...ingresses],
    ui: {
      webUIServiceName: port.service,
      webUIPort: port.port,
      ...(ingresses.length > 0 && { webUIIngressName: ingressName, webUIIngressAddress: url?.address }),
    },
  };
}

function driverIngresses(app: Resolved): Child[] {
  return (app.driverIngressOptions ?? []).flatMap((options) => {
    const { servicePort, servicePortName, ingressURLFormat } = options;
    const port = {
      service: serviceName(app.metadata.name, `driver-${servicePort}`),
      name: servicePortName || `driver-ing-${servicePort}`.slice(-15),
      port: servicePort,
      targetPort: servicePort,
    };
    const url = expandUrl(ingressURLFormat ?? "", app);
    const name = serviceName(app.metadata.name, `ing-${servicePort}`);
    const isAllowed = url && !overlapsOtherNamespace(url, app);
    return [service(app, port, options), ...(isAllowed ? ingress(app, name, url, port, options) : [])];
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
  return {
    objects: [...objects, ...driverIngresses(app), ...(app.driverPodDisruptionBudget ? [disruptionBudget(app)] : [])],
    ui,
  };
}
