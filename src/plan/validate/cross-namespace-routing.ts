// The fields by which a job could route traffic to or from another namespace, or take the login off its Ingress.

import type { V1ServiceSpec } from "@kubernetes/client-node";
import type { Exposure } from "../../api/application-spec.ts";
import { error, type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { ignoredAnnotations, refusedAnnotations } from "../build/ingress-annotations.ts";
import { GUARDED_SERVICE_FIELDS, type RenderSettings } from "../operator-settings.ts";
import { expandUrl, overlapsOtherNamespace, uiIngressUrl } from "../resolve/ingress-url.ts";
import type { Resolved } from "../resolve/resolved.ts";

/** These are only warnings, since the job runs without its Ingress. */
function* checkAnnotations(app: Resolved, options: Exposure, at: FieldPath): Iterable<Finding> {
  const own = options.ingressAnnotations ?? {};
  const pathOf = (key: string): FieldPath => [...at, "ingressAnnotations", key];
  for (const key of refusedAnnotations(own, app)) {
    const problem = "could lead traffic elsewhere or past a login, so no Ingress is made";
    const fix = "remove it, or ask the operator's administrator to add its key to spark.allowedIngressFields";
    yield warning("not-allowed", pathOf(key), problem, fix);
  }
  for (const key of ignoredAnnotations(own, app))
    yield warning("overridden", pathOf(key), "loses to the operator's own annotations", "remove it");
}

export function* checkRouting(app: Resolved): Iterable<Finding> {
  if (uiIngressUrl(app)) yield* checkAnnotations(app, app.sparkUIOptions ?? {}, ["spec", "sparkUIOptions"]);
  for (const [index, options] of (app.driverIngressOptions ?? []).entries()) {
    const [path, url] = [["spec", "driverIngressOptions", index], expandUrl(options.ingressURLFormat ?? "", app)];
    if (url) yield* checkAnnotations(app, options, path);
    if (!url || !overlapsOtherNamespace(url, app)) continue;
    const problem = "could be the address of another namespace's UI, so no Ingress is made";
    const fix = `write one that fits ${app.settings.ingress.urlFormat} for this namespace, or a host outside that format`;
    yield warning("not-allowed", [...path, "ingressURLFormat"], problem, fix);
  }
}

export function* checkServiceRouting(settings: RenderSettings, spec: V1ServiceSpec, at: FieldPath): Iterable<Finding> {
  const { externalIPs, externalName, loadBalancerIP, type } = spec;
  const given = {
    externalIPs: externalIPs?.length,
    externalName: externalName || type === "ExternalName",
    loadBalancerIP,
  };
  for (const field of GUARDED_SERVICE_FIELDS) {
    if (!given[field] || settings.allowedServiceFields?.includes(field)) continue;
    const path = [...at, field === "externalName" && !externalName ? "type" : field];
    const fix = `remove it, or ask the operator's administrator to add ${field} to spark.allowedServiceFields`;
    yield error("not-allowed", path, "could take or pass on another namespace's traffic", fix);
  }
}
