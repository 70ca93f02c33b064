import type { StoredApplication } from "../api/application.ts";
import type { Attempt } from "../api/attempt-ids.ts";
import { manifestOf } from "../api/manifest.ts";
import { withoutCrdDefaults } from "../api/spec-hash.ts";
import type { Placement } from "../api/status.ts";
import type { RenderContext, RenderSettings } from "./operator-settings.ts";
import { type Plan, plan } from "./plan.ts";

type StoredSpec = StoredApplication["spec"];

/** Where a spec puts its pods: the fields into which Kueue writes a flavor. */
export function placementOf({ nodeSelector, driver = {}, executor = {} }: Partial<Placement>): Placement {
  const ofRole = ({ nodeSelector, tolerations }: typeof driver): Placement["driver"] => ({ nodeSelector, tolerations });
  return { nodeSelector, driver: ofRole(driver), executor: ofRole(executor) };
}

/** The spec with the node selectors and tolerations with which Kueue admitted it. */
function asAdmitted(spec: StoredSpec, placement: Placement | undefined): StoredSpec {
  if (!placement) return spec;
  const { nodeSelector, driver, executor } = placementOf(placement);
  return { ...spec, nodeSelector, driver: { ...spec.driver, ...driver }, executor: { ...spec.executor, ...executor } };
}

/** Plans an attempt of a stored application. */
export function planLiveApplication(
  app: StoredApplication,
  attempt: Attempt,
  settings: RenderSettings,
  confFiles: RenderContext["confFiles"],
  server?: RenderContext["server"],
): Plan {
  const spec = asAdmitted(app.spec, app.status?.firesteel?.admission?.placement);
  return plan(manifestOf({ ...app, spec: withoutCrdDefaults(spec) }), {
    attempt,
    settings,
    managedBy: app.metadata.managedBy,
    raisedMemory: app.status?.firesteel?.raisedMemory,
    confFiles,
    server,
  });
}
