// The jobs that run, or wait to run, on each Connect server and standalone cluster.
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { type RunOn, runOnOf } from "../api/run-on.ts";
import { heldSequenceOf } from "../api/scheduled-run.ts";
import type { Caches } from "../runtime/caches.ts";
import { hasEnded } from "../workload/status-summary.ts";

type Server = { namespace: string; name: string };

export interface JobsOnServers {
  /** The queue keys of a server's jobs. */
  on: (kind: { kind: string }, server: Server) => Iterable<string>;
}

const idOf = (kind: string, { namespace, name }: Server): string => `${namespace}/${kind}/${name}`;

function wantedServer(app: StoredApplication): RunOn | undefined {
  const isIdle = hasEnded(app) || app.spec.suspend || heldSequenceOf(app.metadata) || app.metadata.deletionTimestamp;
  return isIdle ? undefined : runOnOf(app);
}

function indexJobs(caches: Caches): JobsOnServers {
  const jobsByServer = new Map<string, Set<string>>();
  const serverByJob = new Map<string, string>();
  caches.onChange(APPLICATION, (key, app, isDeleted) => {
    const runOn = isDeleted ? undefined : wantedServer(app);
    const [before, now] = [serverByJob.get(key), runOn && idOf(runOn.kind, { ...app.metadata, name: runOn.name })];
    if (before === now) return;
    serverByJob.delete(key);
    if (before && jobsByServer.get(before)?.delete(key) && jobsByServer.get(before)?.size === 0)
      jobsByServer.delete(before);
    if (!now) return;
    serverByJob.set(key, now);
    jobsByServer.set(now, (jobsByServer.get(now) ?? new Set<string>()).add(key));
  });
  return { on: ({ kind }, server) => jobsByServer.get(idOf(kind, server)) ?? [] };
}

export const jobsOnServers = (caches: Caches): JobsOnServers =>
  caches.shared("jobs on servers", () => indexJobs(caches));
