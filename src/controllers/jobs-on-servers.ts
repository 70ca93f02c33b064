// The jobs that run, or wait to run, on each Connect server and standalone cluster.
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { type RunOn, runOnOf } from "../api/run-on.ts";
import { heldSequenceOf } from "../api/scheduled-run.ts";
import type { Caches } from "../runtime/caches.ts";
import { hasEnded } from "../workload/status-summary.ts";

type Server = { namespace: string; name: string };
type Listener = (kind: string, server: Server) => void;

export interface JobsOnServers {
  /** The queue keys of a server's jobs. */
  on: (kind: { kind: string }, server: Server) => ReadonlySet<string>;
  /** Calls `listener` when a server gets its first job, and when it loses its last. */
  onFirstOrLast: (listener: Listener) => void;
}

const idOf = (kind: string, { namespace, name }: Server): string => `${namespace}/${kind}/${name}`;

function wantedServer(app: StoredApplication): RunOn | undefined {
  const isIdle = hasEnded(app) || app.spec.suspend || heldSequenceOf(app.metadata) || app.metadata.deletionTimestamp;
  return isIdle ? undefined : runOnOf(app);
}

function indexJobs(caches: Caches): JobsOnServers {
  const jobsByServer = new Map<string, Set<string>>();
  const serverByJob = new Map<string, RunOn>();
  const listeners: Listener[] = [];
  const move = (key: string, { kind, name }: RunOn, namespace: string, hasLeft: boolean): void => {
    const id = idOf(kind, { namespace, name });
    const jobs = jobsByServer.get(id) ?? new Set<string>();
    if (hasLeft) jobs.delete(key);
    else jobs.add(key);
    if (jobs.size > 0) jobsByServer.set(id, jobs);
    else jobsByServer.delete(id);
    if (jobs.size === (hasLeft ? 0 : 1)) for (const listener of listeners) listener(kind, { namespace, name });
  };
  caches.onChange(APPLICATION, (key, app, isDeleted) => {
    const [before, now] = [serverByJob.get(key), isDeleted ? undefined : wantedServer(app)];
    if (before?.kind === now?.kind && before?.name === now?.name) return;
    if (now) serverByJob.set(key, now);
    else serverByJob.delete(key);
    if (before) move(key, before, app.metadata.namespace, true);
    if (now) move(key, now, app.metadata.namespace, false);
  });
  return {
    on: ({ kind }, server) => jobsByServer.get(idOf(kind, server)) ?? new Set(),
    onFirstOrLast: (listener) => void listeners.push(listener),
  };
}

export const jobsOnServers = (caches: Caches): JobsOnServers =>
  caches.shared("jobs on servers", () => indexJobs(caches));
