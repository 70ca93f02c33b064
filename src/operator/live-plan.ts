import type { StoredApplication } from "../api/application.ts";
import { type Attempt, attemptOf, withoutCrdDefaults } from "../api/attempt.ts";
import { isError, summarize } from "../api/finding.ts";
import { manifestOf } from "../api/manifest.ts";
import { isSubdomain } from "../api/names.ts";
import type { Client } from "../kube/client.ts";
import { pathOf, RESOURCES } from "../kube/resources.ts";
import { asAdmitted } from "../lifecycle/admission.ts";
import { type Plan, plan } from "../render/plan.ts";
import { planConnect } from "../render/plan-connect.ts";
import type { RenderSettings } from "../render/settings.ts";
import type { Pass } from "./pass.ts";

type Files = Record<string, string> | undefined;

/** The files of an application's sparkConfigMap. It throws if that cannot be read. */
export async function readConfFiles(client: Client, { metadata, spec }: StoredApplication): Promise<Files> {
  const name = spec.sparkConfigMap;
  if (typeof name !== "string" || !isSubdomain(name)) return undefined;
  const { data } = await client.json<{ data: Files }>({ path: pathOf(RESOURCES.ConfigMap, metadata.namespace, name) });
  return data ?? {};
}

/** The same, once in a pass. From then on the credentials in them are masked. */
export function confFilesOf(pass: Pass): Promise<Files> {
  pass.confFiles ??= readConfFiles(pass.client, pass.app).then((files) => {
    pass.outgoing.include(files);
    return files;
  });
  return pass.confFiles;
}

/** Plans an attempt of a stored application. */
export function livePlan(app: StoredApplication, attempt: Attempt, settings: RenderSettings, confFiles: Files): Plan {
  const spec = asAdmitted(app.spec, app.status?.firesteel?.admission?.placement);
  return plan(manifestOf({ ...app, spec: withoutCrdDefaults(spec) }), {
    attempt,
    settings,
    managedBy: app.metadata.managedBy,
    raisedMemory: app.status?.firesteel?.raisedMemory,
    confFiles,
  });
}

export async function planOf(pass: Pass, attempt: Attempt): Promise<Plan> {
  const { app, connect, settings } = pass;
  if (!connect) return livePlan(app, attempt, settings, await confFilesOf(pass));
  return planConnect(manifestOf(connect), { attempt, settings });
}

export async function specErrors(pass: Pass): Promise<string> {
  const { findings } = await planOf(pass, attemptOf(pass.app.metadata.uid, 1, ""));
  return summarize(findings.filter(isError));
}
