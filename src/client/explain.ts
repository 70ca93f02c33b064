import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { attemptOf } from "../api/attempt.ts";
import { hashOfManifest } from "../api/spec-hash.ts";
import { say } from "../cli/terminal/report.ts";
import { messageOf } from "../kube/api-error.ts";
import { RESOURCES } from "../kube/resources.ts";
import { confMapName, DEFAULTS_RECORD_FILE, PROPERTIES_FILE, TEMPLATES_RECORD_FILE } from "../plan/names-and-paths.ts";
import type { Plan } from "../plan/plan.ts";
import { planStored } from "../plan/plan-stored.ts";
import type { RenderSettings } from "../plan/settings.ts";
import { readConfFiles } from "../runtime/workload/plan-attempt.ts";
import { parseProperties } from "../spark/properties.ts";
import type { Cluster } from "./cluster.ts";
import { driverApi } from "./spark-api.ts";

async function runningConf(cluster: Cluster, { status }: StoredApplication): Promise<[string, string][]> {
  if (status?.applicationState?.state !== "RUNNING") return [];
  try {
    const ask = await driverApi(cluster, status);
    return (await ask<{ sparkProperties: [string, string][] }>("environment")).sparkProperties;
  } catch (error) {
    say(`What the job's own code has set is not shown, since its UI cannot be read: ${messageOf(error)}`);
    return [];
  }
}

/** Plans a live application's current attempt, with the operator-wide defaults that the attempt was really given. */
export async function planLive(
  cluster: Cluster,
  name: string,
  settings: RenderSettings,
): Promise<{ plan: Plan; running: [string, string][] }> {
  const { object: app } = await cluster.find<StoredApplication>(name, [APPLICATION]);
  const { metadata, spec, status } = app;
  const attempt = attemptOf(
    metadata.uid,
    status?.firesteel?.run ?? 1,
    status?.firesteel?.specHash ?? hashOfManifest(spec),
  );
  const conf = await cluster.client.find<{ data: Record<string, string> }>(
    cluster.path(RESOURCES.ConfigMap, confMapName({ metadata, attempt })),
  );
  const fileOf = (key: string): Map<string, string> => parseProperties(conf?.data[key] ?? "");
  const defaultConf = conf ? Object.fromEntries(fileOf(DEFAULTS_RECORD_FILE)) : settings.defaultConf;
  const recorded = conf?.data[TEMPLATES_RECORD_FILE];
  const defaultTemplates = conf
    ? ((JSON.parse(recorded ?? "null") as RenderSettings["defaultTemplates"] | null) ?? undefined)
    : settings.defaultTemplates;
  // Against what the driver was given, since the operator has settings that this command does not know.
  const given = fileOf(PROPERTIES_FILE);
  const running = (await runningConf(cluster, app)).filter(([key, value]) => given.get(key)?.trim() !== value);
  return {
    plan: planStored(
      app,
      attempt,
      { ...settings, defaultConf, defaultTemplates },
      await readConfFiles(cluster.client, app),
    ),
    running,
  };
}
