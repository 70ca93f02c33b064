import type { StoredApplication } from "../../api/application.ts";
import { type Attempt, attemptOf } from "../../api/attempt.ts";
import { isError, summarize } from "../../api/finding.ts";
import { manifestOf } from "../../api/manifest.ts";
import { isSubdomain } from "../../api/names.ts";
import { planConnect } from "../../controllers/connect/plan.ts";
import { ignoreRefusal } from "../../kube/api-error.ts";
import type { Client } from "../../kube/client.ts";
import { pathOf, RESOURCES } from "../../kube/resources.ts";
import { confMapName, PROPERTIES_FILE } from "../../plan/names-and-paths.ts";
import type { Plan } from "../../plan/plan.ts";
import { planStored } from "../../plan/plan-stored.ts";
import { DEFAULTS_FILE } from "../../plan/resolve/resolve.ts";
import type { Pass } from "../write-status.ts";

type Files = Record<string, string> | undefined;

/** The files of an application's sparkConfigMap. It throws if that cannot be read. */
export async function readConfFiles(client: Client, { metadata, spec }: StoredApplication): Promise<Files> {
  const name = spec.sparkConfigMap;
  if (typeof name !== "string" || !isSubdomain(name)) return undefined;
  const { data } = await client.json<{ data: Files }>({ path: pathOf(RESOURCES.ConfigMap, metadata.namespace, name) });
  return data ?? {};
}

/** The same, once in a pass. From then on the credentials in them are masked. */
function confFilesOf(pass: Pass): Promise<Files> {
  pass.confFiles ??= readConfFiles(pass.client, pass.app).then((files) => {
    pass.redactor.include(files);
    return files;
  });
  return pass.confFiles;
}

/** Has the credentials in its sparkConfigMap masked: those there now, and those that the attempt was started with. */
export function learnCredentials(pass: Pass): Promise<void> {
  const { metadata, spec, status } = pass.app;
  const learn = async (): Promise<void> => {
    if (!spec.sparkConfigMap) return;
    await confFilesOf(pass).catch(ignoreRefusal);
    if (!status?.firesteel?.driverUID) return;
    const name = confMapName({ metadata, attempt: attemptOf(metadata.uid, status.firesteel.run, "") });
    const given = await pass.client.find<{ data: Files }>(pathOf(RESOURCES.ConfigMap, metadata.namespace, name));
    pass.redactor.include({ [DEFAULTS_FILE]: given?.data?.[PROPERTIES_FILE] });
  };
  return (pass.credentials ??= learn());
}

export async function planOf(pass: Pass, attempt: Attempt): Promise<Plan> {
  const { app, connect, settings } = pass;
  if (connect) return pass.compute(() => planConnect(manifestOf(connect), { attempt, settings }));
  const confFiles = await confFilesOf(pass);
  return pass.compute(() => planStored(app, attempt, settings, confFiles));
}

export async function specErrors(pass: Pass): Promise<string> {
  const { findings } = await planOf(pass, attemptOf(pass.app.metadata.uid, 1, ""));
  return summarize(findings.filter(isError));
}
