// Plans a workload's attempt, with the files of its sparkConfigMap.
import type { StoredApplication } from "../../api/application.ts";
import { type Attempt, attemptOf } from "../../api/attempt-ids.ts";
import { isError, summarize } from "../../api/finding.ts";
import { isSubdomain } from "../../api/names.ts";
import { ignoreRefusal } from "../../kube/api-error.ts";
import type { Client } from "../../kube/client.ts";
import { pathOf, RESOURCES } from "../../kube/resources.ts";
import { confMapName, PROPERTIES_FILE } from "../../plan/names-labels-and-paths.ts";
import type { RunOnServer } from "../../plan/operator-settings.ts";
import type { Plan } from "../../plan/plan.ts";
import { DEFAULTS_FILE } from "../../plan/resolve/resolve.ts";
import type { ConfFiles, WorkloadContext } from "./context.ts";

/** The files of an application's sparkConfigMap. It throws if that cannot be read. */
export async function readConfFiles(client: Client, { metadata, spec }: StoredApplication): Promise<ConfFiles> {
  const name = spec.sparkConfigMap;
  if (typeof name !== "string" || !isSubdomain(name)) return undefined;
  const { data } = await client.json<{ data: ConfFiles }>({
    path: pathOf(RESOURCES.ConfigMap, metadata.namespace, name),
  });
  return data ?? {};
}

/** Reads the sparkConfigMap once in a reconcile. From then on the redactor masks the credentials in it. */
function confFilesOf(context: WorkloadContext): Promise<ConfFiles> {
  context.confFiles ??= readConfFiles(context.client, context.workload).then((files) => {
    context.redactor.include(files);
    return files;
  });
  return context.confFiles;
}

/** Gives the redactor the credentials in the sparkConfigMap as it is now, and as the running attempt received it. */
export function learnCredentials(context: WorkloadContext): Promise<void> {
  const { metadata, spec, status } = context.workload;
  const learn = async (): Promise<void> => {
    if (!spec.sparkConfigMap) return;
    await confFilesOf(context).catch(ignoreRefusal);
    if (!status?.firesteel?.driverUID) return;
    const name = confMapName({ metadata, attempt: attemptOf(metadata.uid, status.firesteel.run, "") });
    const given = await context.client.find<{ data: ConfFiles }>(pathOf(RESOURCES.ConfigMap, metadata.namespace, name));
    context.redactor.include({ [DEFAULTS_FILE]: given?.data?.[PROPERTIES_FILE] });
  };
  return (context.credentials ??= learn());
}

export async function planOf(context: WorkloadContext, attempt: Attempt, server?: RunOnServer): Promise<Plan> {
  const confFiles = await confFilesOf(context);
  return context.compute(() =>
    context.adapter.plan(context.object, attempt, context.renderSettings, confFiles, server),
  );
}

export async function specErrors(context: WorkloadContext): Promise<string> {
  const { findings } = await planOf(context, attemptOf(context.workload.metadata.uid, 1, ""));
  return summarize(findings.filter(isError));
}
