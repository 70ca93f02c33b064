import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { attemptOf } from "../api/attempt-ids.ts";
import { hashOfManifest } from "../api/spec-hash.ts";
import { messageOf } from "../kube/api-error.ts";
import { RESOURCES } from "../kube/resources.ts";
import { type Explanation, explain } from "../plan/explain.ts";
import {
  confMapName,
  DEFAULTS_RECORD_FILE,
  PROPERTIES_FILE,
  TEMPLATES_RECORD_FILE,
} from "../plan/names-labels-and-paths.ts";
import { DEFAULT_SETTINGS, type RenderSettings } from "../plan/operator-settings.ts";
import type { Plan } from "../plan/plan.ts";
import { planLiveApplication } from "../plan/plan-live-application.ts";
import { readConfFiles } from "../runtime/workload-io/plan-attempt.ts";
import { parseProperties } from "../spark/properties.ts";
import type { Cluster, OperationOptions } from "./cluster.ts";
import { driverApi } from "./spark-api.ts";

export type ExplainOptions = Pick<OperationOptions, "onNote"> & { settings?: RenderSettings };

async function runningConf(
  cluster: Cluster,
  { status }: StoredApplication,
  { onNote }: ExplainOptions,
): Promise<[string, string][]> {
  if (status?.applicationState?.state !== "RUNNING") return [];
  try {
    const api = await driverApi(cluster, status);
    return (await api<{ sparkProperties: [string, string][] }>("environment")).sparkProperties;
  } catch (error) {
    onNote?.(`What the job's own code has set is not shown, since its UI cannot be read: ${messageOf(error)}`);
    return [];
  }
}

/** Plans a live application's current attempt, with the operator-wide defaults that the attempt was really given. */
export async function explainLive(
  cluster: Cluster,
  name: string,
  options: ExplainOptions = {},
): Promise<{ plan: Plan; explanation?: Explanation }> {
  const { settings = DEFAULT_SETTINGS } = options;
  const { object: app } = await cluster.get(APPLICATION, name);
  const { metadata, spec, status } = app;
  const { run = 1, specHash = hashOfManifest(spec) } = status?.firesteel ?? {};
  const attempt = attemptOf(metadata.uid, run, specHash);
  const conf = await cluster.client.find<{ data: Record<string, string> }>(
    cluster.path(RESOURCES.ConfigMap, confMapName({ metadata, attempt })),
  );
  const fileOf = (key: string): Map<string, string> => parseProperties(conf?.data[key] ?? "");
  const defaultConf = conf ? Object.fromEntries(fileOf(DEFAULTS_RECORD_FILE)) : settings.defaultConf;
  const recorded = conf?.data[TEMPLATES_RECORD_FILE];
  const defaultTemplates = conf
    ? ((JSON.parse(recorded ?? "null") as RenderSettings["defaultTemplates"] | null) ?? undefined)
    : settings.defaultTemplates;
  // The running conf is compared with what the driver was given, since the operator has settings unknown here.
  const given = fileOf(PROPERTIES_FILE);
  const running = (await runningConf(cluster, app, options)).filter(([key, value]) => given.get(key)?.trim() !== value);
  const confFiles = await readConfFiles(cluster.client, app);
  const plan = planLiveApplication(app, attempt, { ...settings, defaultConf, defaultTemplates }, confFiles);
  return { plan, explanation: plan.resolved && explain(plan.resolved, running) };
}
