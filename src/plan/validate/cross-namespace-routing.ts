// The fields by which a job could route traffic to or from another namespace, or take the login off its Ingress.

import type { Exposure } from "../../api/application-spec.ts";
import { error, type FieldPath, type Finding, warning } from "../../api/finding.ts";
import { ignoredAnnotations, refusedAnnotations } from "../build/ingress-annotations.ts";
import { expandUrl, isAnothersUrl, uiIngressUrl } from "../resolve/ingress-url.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { GUARDED_SERVICE_FIELDS } from "../settings.ts";

const askFor = (name: string, value: string): string =>
  `ask the operator's administrator to add ${name} to spark.${value}`;

function* checkService({ connect, settings }: Resolved): Iterable<Finding> {
  const { externalIPs, externalName, loadBalancerIP, type } = connect?.service?.spec ?? {};
  const given = {
    externalIPs: externalIPs?.length,
    externalName: externalName || type === "ExternalName",
    loadBalancerIP,
  };
  for (const field of GUARDED_SERVICE_FIELDS) {
    if (!given[field] || settings.allowedServiceFields?.includes(field)) continue;
    yield error(
      "not-allowed",
      ["spec", "server", "service", "spec", field === "externalName" && !externalName ? "type" : field],
      "could take or pass on another namespace's traffic",
      `remove it, or ${askFor(field, "allowedServiceFields")}`,
    );
  }
}

/** Warnings, since the job runs without its Ingress. */
function* checkAnnotations(
  app: Resolved,
  { ingressAnnotations: own = {} }: Exposure,
  at: FieldPath,
): Iterable<Finding> {
  const pathOf = (key: string): FieldPath => [...at, "ingressAnnotations", key];
  for (const key of refusedAnnotations(own, app)) {
    const problem = "could lead traffic elsewhere or past a login, so no Ingress is made";
    yield warning("not-allowed", pathOf(key), problem, `remove it, or ${askFor("its key", "allowedIngressFields")}`);
  }
  for (const key of ignoredAnnotations(own, app))
    yield warning("overridden", pathOf(key), "loses to the operator's own annotations", "remove it");
}

export function* checkRouting(app: Resolved): Iterable<Finding> {
  yield* checkService(app);
  if (uiIngressUrl(app, app.settings))
    yield* checkAnnotations(app, app.sparkUIOptions ?? {}, ["spec", "sparkUIOptions"]);
  for (const [index, options] of (app.driverIngressOptions ?? []).entries()) {
    const [path, url] = [["spec", "driverIngressOptions", index], expandUrl(options.ingressURLFormat ?? "", app)];
    if (url) yield* checkAnnotations(app, options, path);
    if (!url || !isAnothersUrl(url, app, app.settings)) continue;
    yield warning(
      "not-allowed",
      [...path, "ingressURLFormat"],
      "could be the address of another namespace's UI, so no Ingress is made",
      `write one that fits ${app.settings.ingress.urlFormat} for this namespace, or a host outside that format`,
    );
  }
}
