import { isDeepStrictEqual } from "node:util";
import type { V1Pod } from "@kubernetes/client-node";
import type { Logger } from "pino";
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { CONNECT, type StoredConnect } from "../api/connect.ts";
import { managerOf } from "../api/gitops.ts";
import { applicationUidOf, LABELS } from "../api/labels.ts";
import type { StoredMetadata } from "../api/manifest.ts";
import { cut } from "../api/reasons.ts";
import { SCHEDULE, type StoredSchedule } from "../api/schedule.ts";
import { Lines } from "../controllers/application/namespace-queues.ts";
import { type RunView, viewRun } from "../controllers/schedule/run.ts";
import type { Client } from "../kube/client.ts";
import { Informer } from "../kube/informer.ts";
import { type KubeObject, RESOURCES, type Resource } from "../kube/resources.ts";
import { explainsStartFailure } from "../workload/diagnose/pending-pod.ts";
import { type PodView, viewPod } from "../workload/pod-view.ts";
import { keyOf, namespaceOf, type Sort, sortOf } from "./queue-keys.ts";
import { RecentlyDeleted } from "./recently-deleted.ts";
import type { OperatorSettings } from "./settings.ts";
import { LogTurns } from "./workload/log-poller.ts";
import { Resizes } from "./workload/memory-resizes.ts";

export type RawPod = V1Pod & KubeObject;

interface RawEvent extends KubeObject {
  involvedObject: { uid?: string };
  reason?: string;
  message?: string;
}

/** A change that can wait is one of many alike: an executor's, or our own record of it. */
type Subscriber = (key: string, canWait?: boolean) => void;

export type Stored = { metadata: StoredMetadata; spec: object; status?: object };

/** Leaves out managedFields, which can be larger than all the rest. A status write needs the other metadata whole. */
function slim<T extends Stored>({ metadata, spec, status }: T): T {
  const { managedFields: _, ...rest } = metadata as StoredMetadata & { managedFields?: unknown };
  return { metadata: { ...rest, managedBy: managerOf(metadata) }, spec, status } as T;
}

/**
 * Whether only the status of a running job or server has changed. Were that to bring a pass at once, it would find the
 * executors that changed during the write, and one write would follow another.
 */
function isProgress<T extends Stored>(before: T | undefined, after: T, isRunning: (object: T) => boolean): boolean {
  const metadataOf = ({ metadata }: T): object => ({ ...metadata, resourceVersion: "" });
  return !!before && isRunning(before) && isRunning(after) && isDeepStrictEqual(metadataOf(before), metadataOf(after));
}

/** The operator's view of the cluster: the three kinds, the pods that carry their labels, and complaints about pods. */
export class Caches {
  readonly applications: Informer<StoredApplication, StoredApplication>;
  readonly schedules: Informer<StoredSchedule, StoredSchedule>;
  readonly connects: Informer<StoredConnect, StoredConnect>;
  /** Those of Connect servers. */
  readonly services: Informer<KubeObject, { name: string; owner?: string }>;
  readonly lines: Lines;
  readonly logTurns = new LogTurns();
  readonly resizes = new Resizes();
  readonly blockedWithPodGroup = new Map<string, StoredApplication>();
  /** A selector cannot say "this label or that". */
  readonly #pods: Record<"application" | "connect", Informer<RawPod, PodView>>;
  readonly #podWarningOf: Informer<RawEvent, string>;
  readonly #listed: string[];
  readonly #selected: Informer<KubeObject, true> | undefined;
  /** By the schedule's key, and then by name. */
  readonly #runs = new Map<string, Map<string, RunView>>();
  readonly #scheduleByRun = new Map<string, string>();
  /** Spark deletes a failed executor within a second, and a time to live of 0 does the same to a run. */
  readonly #departedPods = new RecentlyDeleted<PodView>();
  readonly #departedRuns = new RecentlyDeleted<RunView>();
  readonly #keyByPendingPod = new Map<string, string>();
  #onChange: Subscriber | undefined;

  constructor(
    client: Client,
    log: Logger,
    { namespaces, namespaceSelector, watchSeconds, maxRunning }: OperatorSettings,
  ) {
    const scope = { namespaces: namespaceSelector || namespaces.includes("") ? [] : namespaces, watchSeconds };
    const notify = (key: string): void => this.#onChange?.(key);
    this.#listed = namespaces;
    this.#selected =
      namespaceSelector && !namespaces.includes("")
        ? new Informer<KubeObject, true>(client, log, {
            namespaces: [],
            watchSeconds,
            resource: RESOURCES.Namespace,
            selectors: { labelSelector: namespaceSelector },
            view: () => true,
            groupOf: ({ metadata }) => metadata.name,
            onChange: (namespace) => {
              for (const key of this.#keys()) if (namespaceOf(key) === namespace) notify(key);
            },
          })
        : undefined;
    const objects = <T extends Stored>(
      sort: Sort,
      resource: Resource,
      onChange: (key: string, object: T, isDeleted: boolean, before?: T) => void = notify,
    ): Informer<T, T> =>
      new Informer<T, T>(client, log, {
        ...scope,
        resource,
        view: slim,
        groupOf: ({ metadata }) => keyOf(sort, metadata),
        onChange,
      });
    const pods = (sort: Sort, label: string): Informer<RawPod, PodView> =>
      new Informer<RawPod, PodView>(client, log, {
        ...scope,
        resource: RESOURCES.Pod,
        selectors: { labelSelector: label },
        view: viewPod,
        groupOf: ({ metadata: { namespace, labels } }) => keyOf(sort, { namespace, name: labels?.[label] ?? "" }),
        onChange: (key, pod, isDeleted) => this.#podChanged(key, pod, isDeleted),
      });
    const isRunning = ({ status }: StoredApplication): boolean => status?.applicationState?.state === "RUNNING";
    this.lines = new Lines(maxRunning, notify);
    this.applications = objects<StoredApplication>("application", APPLICATION, (key, app, isDeleted, before) => {
      this.lines.update(key, isDeleted ? undefined : app);
      this.logTurns.update(key, !isDeleted && isRunning(app), performance.now());
      this.#runChanged(key, app, isDeleted);
      const isBlocked = app.status?.conditions?.some(({ type }) => type === "Blocked");
      if (!isDeleted && isBlocked && app.status?.firesteel?.hasPodGroup) this.blockedWithPodGroup.set(key, app);
      else this.blockedWithPodGroup.delete(key);
      this.#onChange?.(key, isProgress(before, app, isRunning));
    });
    this.schedules = objects("schedule", SCHEDULE);
    this.connects = objects<StoredConnect>("connect", CONNECT, (key, connect, _, before) =>
      this.#onChange?.(
        key,
        isProgress(before, connect, ({ status }) => status?.state === "Ready"),
      ),
    );
    this.#pods = { application: pods("application", LABELS.appName), connect: pods("connect", LABELS.connectName) };
    this.services = new Informer(client, log, {
      ...scope,
      resource: RESOURCES.Service,
      selectors: { labelSelector: `${LABELS.connectName},!${LABELS.sparkAppId}` },
      view: ({ metadata }) =>
        metadata.deletionTimestamp ? undefined : { name: metadata.name, owner: applicationUidOf(metadata) },
      groupOf: ({ metadata: { namespace, labels } }) =>
        keyOf("connect", { namespace, name: labels?.[LABELS.connectName] ?? "" }),
      onChange: notify,
    });
    this.#podWarningOf = new Informer<RawEvent, string>(client, log, {
      ...scope,
      resource: RESOURCES.Event,
      selectors: { fieldSelector: "type=Warning,involvedObject.kind=Pod" },
      view: ({ reason, message = "" }) => (explainsStartFailure(reason, message) ? cut(message, 600) : undefined),
      groupOf: ({ involvedObject }) => involvedObject.uid ?? "",
      onChange: (podUid) => {
        const key = this.#keyByPendingPod.get(podUid);
        if (key) notify(key);
      },
    });
  }

  /** Resolves once the three kinds and pods are listed. Complaints only add detail, so nothing waits for them. */
  async start(signal: AbortSignal): Promise<void> {
    void this.#podWarningOf.start(signal);
    const informers = [this.applications, this.schedules, this.connects, this.services, ...Object.values(this.#pods)];
    await Promise.all([...informers, this.#selected].map(async (informer) => informer?.start(signal)));
  }

  /** Reports every object now, and from then on each one that changes or whose children do. */
  subscribe(onChange: Subscriber): void {
    this.#onChange = onChange;
    for (const key of this.#keys()) onChange(key);
  }

  /** Under a selector every namespace is watched, and this says which of them are ours. */
  serves(namespace: string): boolean {
    return !this.#selected || this.#listed.includes(namespace) || this.#selected.group(namespace).length > 0;
  }

  #keys(): string[] {
    return [this.schedules, this.connects, this.applications].flatMap((informer) => informer.groups());
  }

  object(key: string): Stored | undefined {
    return { application: this.applications, connect: this.connects, schedule: this.schedules }[sortOf(key)].group(
      key,
    )[0];
  }

  podCache(key: string): Informer<RawPod, PodView> {
    return this.#pods[sortOf(key) === "connect" ? "connect" : "application"];
  }

  pods(key: string): { all: PodView[]; forget: () => void } {
    return this.#departedPods.with(key, this.podCache(key).group(key));
  }

  runs(key: string): { all: RunView[]; forget: () => void } {
    return this.#departedRuns.with(key, [...(this.#runs.get(key)?.values() ?? [])]);
  }

  complaint(podUid: string): string | undefined {
    return this.#podWarningOf.group(podUid).at(-1);
  }

  #runChanged(key: string, app: StoredApplication, isDeleted: boolean): void {
    const earlier = this.#scheduleByRun.get(key);
    if (earlier) {
      this.#scheduleByRun.delete(key);
      this.#runs.get(earlier)?.delete(key);
      if (this.#runs.get(earlier)?.size === 0) this.#runs.delete(earlier);
      this.#onChange?.(earlier);
    }
    const run = viewRun(app);
    if (!run) return;
    const schedule = keyOf("schedule", { namespace: namespaceOf(key), name: run.schedule.name });
    if (!isDeleted) {
      this.#scheduleByRun.set(key, schedule);
      this.#runs.set(schedule, (this.#runs.get(schedule) ?? new Map<string, RunView>()).set(key, run));
    } else if (this.#onChange) this.#departedRuns.add(schedule, run);
    this.#onChange?.(schedule);
  }

  #podChanged(key: string, pod: PodView, isDeleted: boolean): void {
    if (isDeleted || pod.started) this.#keyByPendingPod.delete(pod.uid);
    else this.#keyByPendingPod.set(pod.uid, key);
    if (isDeleted) this.resizes.forget(pod.uid);
    if (!this.#onChange) return;
    if (isDeleted) this.#departedPods.add(key, pod);
    this.#onChange(key, pod.role === "executor" && (!pod.raiseLimitTo || this.resizes.wasRefused(pod.uid)));
  }
}
