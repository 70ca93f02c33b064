// The npm package's library: the client, the planner and the schemas. docs/library.md describes it.
import { type Finding, isAboutManifest } from "./api/finding.ts";
import { Cluster, type ClusterOptions } from "./client/index.ts";
import { KINDS } from "./controllers/kinds.ts";
import { type PlanOptions, planManifest } from "./controllers/plan-by-kind.ts";

export { advise } from "./advice/advise.ts";
export { APPLICATION, type StoredApplication } from "./api/application.ts";
export type { Spec as ApplicationSpec } from "./api/application-spec.ts";
export { CLUSTER, type ClusterSpec, type StoredCluster } from "./api/cluster.ts";
export { CONNECT, type ConnectSpec, type StoredConnect } from "./api/connect.ts";
export { type Finding, formatFinding, isError } from "./api/finding.ts";
export { jsonSchemaOfKind, type Kind } from "./api/manifest.ts";
export { SCHEDULE, type ScheduleSpec, type StoredSchedule } from "./api/schedule.ts";
export * from "./client/index.ts";
export { uploadUri } from "./plan/names-labels-and-paths.ts";
export { DEFAULT_SETTINGS, type RenderSettings } from "./plan/operator-settings.ts";
export { objectsOf, type Plan } from "./plan/plan.ts";
export { exitCodeOf, hasEnded, problemOf, stateOf } from "./workload/status-summary.ts";
export { KINDS, type PlanOptions, planManifest as plan };

/** Opens a namespace of the cluster that kubectl would use, unless the options name another. */
export const openCluster = (options?: ClusterOptions): Promise<Cluster> => Cluster.open(KINDS, options);

/** Checks a manifest of any kind as the operator will. It needs no cluster. */
export const lint = (manifest: object, options?: PlanOptions): Finding[] =>
  planManifest(manifest, options).findings.filter(isAboutManifest);
