import type { Exposure } from "../../api/application-spec.ts";
import { error, type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { isDnsLabel, isLabelValue, isQualifiedName } from "../../api/names.ts";
import { tlsUiPort } from "../build/ports.ts";
import { expandUrl, uiIngressUrl } from "../resolve/ingress-url.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosenAmong, noEffect, pathOf } from "./check.ts";

const SERVICE_TYPES = ["ClusterIP", "NodePort", "LoadBalancer"];

/** These are only warnings, since the job runs without its Service. */
function* checkService(
  { serviceType, servicePortName, serviceLabels = {} }: Exposure & { servicePortName?: string },
  path: FieldPath,
): Iterable<Finding> {
  const refused = (field: FieldPath, fix: string): Finding =>
    warning("invalid-value", [...path, ...field], "is not valid, so the Service is not made", fix);
  if (serviceType && !SERVICE_TYPES.includes(serviceType))
    yield refused(["serviceType"], `write one of ${SERVICE_TYPES.join(", ")}`);
  if (servicePortName && !isDnsLabel(servicePortName))
    yield refused(["servicePortName"], "use lower-case letters, digits and -");
  for (const [key, value] of Object.entries(serviceLabels)) {
    if (!isQualifiedName(key) || !isLabelValue(value))
      yield refused(["serviceLabels", key], "use letters, digits, dashes and dots");
  }
}

function* checkUi(app: Resolved): Iterable<Finding> {
  const { conf, settings, sparkUIOptions } = app;
  const { ingressTLS, ingressAnnotations } = sparkUIOptions ?? {};
  const hasIngress = !!uiIngressUrl(app);
  if (sparkUIOptions && !settings.uiService) {
    const fix = "remove it, or run the operator with --enable-ui-service";
    yield noEffect(["sparkUIOptions"], "does nothing, since the operator makes no UI Services", fix);
  } else if ((ingressTLS || ingressAnnotations) && settings.isFromOperator && !hasIngress) {
    const fix = "remove them, or give the operator an --ingress-url-format";
    yield noEffect(["sparkUIOptions"], "has Ingress settings, and the UI gets no Ingress", fix);
  }
  const [tls] = chosenAmong(conf, ["spark.ssl.ui.enabled", "spark.ssl.enabled"]);
  if (tls && tlsUiPort(app) && hasIngress) {
    const problem = `makes the UI redirect to port ${tlsUiPort(app)}, to which its Ingress does not lead`;
    yield warning("conflict", pathOf(tls), problem, "set spark.ssl.ui.enabled to false, and end TLS at the Ingress");
  }
}

export function* checkEndpoints(app: Resolved): Iterable<Finding> {
  yield* checkService(app.sparkUIOptions ?? {}, ["spec", "sparkUIOptions"]);
  for (const [index, options] of (app.driverIngressOptions ?? []).entries())
    yield* checkService(options, ["spec", "driverIngressOptions", index]);
  yield* checkUi(app);
  const ports = new Set<number>();
  for (const [index, { servicePort, ingressURLFormat }] of (app.driverIngressOptions ?? []).entries()) {
    const path = ["spec", "driverIngressOptions", index];
    if (ports.has(servicePort))
      yield error("conflict", [...path, "servicePort"], "is listed twice", "give each port one entry");
    ports.add(servicePort);
    if (!ingressURLFormat || expandUrl(ingressURLFormat, app)) continue;
    const fix = "write a host and an optional path, with {{$appName}}, {{$appNamespace}} or {{$appId}} in them";
    yield warning("invalid-value", [...path, "ingressURLFormat"], "gives no URL, so no Ingress is made", fix);
  }
}
