// A small model of the API server and of the operator's shell, to drive the real state machine through any ordering.

import { isDeepStrictEqual } from "node:util";
import type { KueueWorkloadView } from "../../../src/api/kueue.ts";
import { SCHEDULING_GATE } from "../../../src/api/labels.ts";
import { toWorkload } from "../../../src/controllers/application/workload.ts";
import { increaseMemory } from "../../../src/plan/memory-increase.ts";
import { decide } from "../../../src/workload/decide.ts";
import type { Observed, Prerequisite, ServerView, Submission } from "../../../src/workload/decide-types.ts";
import type { PodView } from "../../../src/workload/pod-view.ts";
import { planOf } from "../plan/planning.ts";

export const START = Date.parse("2026-01-01T00:00:00Z");

export class SimulatedCluster {
  now = START;
  app: any;
  pods: PodView[] = [];
  /** The conf ConfigMaps, which stand for all the objects that are created with a driver. */
  support: { run: number; submissionId: string }[] = [];
  isDeleted = false;
  /** Every driver that was ever free to run, with the application's state just then. */
  released: { pod: PodView; app: any }[] = [];
  /** What the next submission meets in place of success. */
  refusal: { code: number; message: string } | undefined;
  log = "";
  podWarning: string | undefined;
  events: string[] = [];
  policyDefaults = {};
  workload: KueueWorkloadView["admissionState"] | undefined;
  admission = "first";
  hasKueue = true;
  isLogPollDue = false;
  /** What `runOn` names. */
  server: ServerView = { instance: "first" };
  /** What has left the end of the log since the last poll. */
  earlierLog = "";
  /** Every try of an alert. The receiver named `dead` takes none. */
  sent: any[] = [];
  requeueAt: number | undefined;
  /** Every state so far, from which a lagging cache reads. */
  history: { app: any; pods: PodView[] }[] = [];
  #uids = 0;

  constructor(spec = {}, labels?: Record<string, string>) {
    this.app = {
      metadata: { name: "job", namespace: "default", uid: "app", resourceVersion: "1", generation: 1, labels },
      spec,
    };
    this.#changed();
  }

  get state() {
    return this.app.status?.applicationState.state;
  }

  get reason() {
    return this.app.status.conditions[0].reason;
  }

  get driver() {
    return this.pods.find(({ role }) => role === "driver");
  }

  #changed() {
    this.history.push({ app: this.app, pods: this.pods });
  }

  #writeApp(changes: object, generations = 0) {
    const { resourceVersion, generation } = this.app.metadata;
    const metadata = {
      ...this.app.metadata,
      resourceVersion: String(Number(resourceVersion) + 1),
      generation: generation + generations,
    };
    this.app = { ...this.app, ...changes, metadata };
    this.#changed();
  }

  edit(changes: object) {
    this.#writeApp({ spec: { ...this.app.spec, ...changes } }, 1);
  }

  addPod(fields: Partial<PodView>) {
    const base = {
      uid: `pod-${++this.#uids}`,
      appUid: "app",
      createdAt: this.now,
      phase: "Pending",
      unreachable: false,
      container: "spark",
      started: false,
    };
    const pod = { ...base, ...fields } as PodView;
    this.pods = [...this.pods, pod];
    this.#changed();
    return pod;
  }

  addExecutor(fields: Partial<PodView> = {}) {
    const { run, submissionId } = this.driver!;
    return this.addPod({ name: `job-exec-${this.#uids}`, role: "executor", run, submissionId, ...fields });
  }

  /** With no changes, the pod is removed. */
  changePod({ uid }: PodView, changes?: Partial<PodView>) {
    this.pods = this.pods.flatMap((pod) => (pod.uid !== uid ? [pod] : changes ? [{ ...pod, ...changes }] : []));
    this.#changed();
  }

  exit(pod: PodView, code: number, changes: Partial<PodView> = {}) {
    this.changePod(pod, {
      started: true,
      phase: code ? "Failed" : "Succeeded",
      exit: { container: "spark", code, at: this.now },
      ...changes,
    });
  }

  *#submit({ attempt }: Prerequisite & { kind: "submit" }): Generator<void, Submission> {
    const { run, submissionId } = attempt;
    const conf = this.support.find((other) => other.run === run);
    if (!conf) this.support.push({ run, submissionId });
    yield;
    if (this.refusal && !this.driver)
      return { outcome: "refused", refusals: [{ what: "driver pod", ...this.refusal }] };
    const driver =
      this.driver ?? this.addPod({ name: "job-driver", role: "driver", run, submissionId, gates: [SCHEDULING_GATE] });
    const clash = [driver, conf].find(
      (made) => made && (made.submissionId !== submissionId || (made as PodView).deletionDeadline),
    );
    return clash
      ? { outcome: "collided", what: "object", run: clash.run }
      : {
          outcome: "created",
          driver,
          endpoints: { ui: {} },
          facts: {
            isDriverOnly: (this.app.spec.driver?.kubernetesMaster ?? this.app.spec.firesteel?.runOn) && true,
            hasDynamicAllocation: this.app.spec.dynamicAllocation?.enabled,
          },
        };
  }

  *#satisfy(wanted: Prerequisite, observed: Observed): Generator<void, Partial<Observed>> {
    if (wanted.kind === "submit") return { submission: yield* this.#submit(wanted) };
    if (wanted.kind === "log") return { [wanted.part === "last" ? "lastLines" : "log"]: this.log };
    if (wanted.kind === "uncaught") return { uncaught: this.earlierLog + this.log };
    if (wanted.kind === "executorLogs") return { executorLogs: { [wanted.driver.name]: this.log } };
    if (wanted.kind === "moreMemory") {
      const { resolved, rendered } = planOf(this.app.spec, { raisedMemory: this.app.status.firesteel.raisedMemory });
      return { moreMemory: { role: wanted.role, ...increaseMemory(resolved!, wanted, rendered) } };
    }
    if (wanted.kind === "kueueWorkloads")
      return {
        kueueWorkloads: this.workload
          ? [
              {
                admissionState: this.workload,
                admission: this.workload === "admitted" ? this.admission : undefined,
              },
            ]
          : this.hasKueue
            ? []
            : null,
      };
    if (wanted.kind === "specErrors") return { specErrors: "" };
    if (wanted.kind === "eviction") return { eviction: "" };
    if (wanted.kind === "endpoints") return { endpoints: { ui: {} } };
    if (wanted.kind === "livePods") {
      const isDeleted = observed.pods
        .filter(({ uid }) => !this.pods.some((pod) => pod.uid === uid))
        .map((pod) => ({ ...pod, isDeleted: true }));
      return { livePods: {}, pods: [...isDeleted, ...this.pods] };
    }
    this.support = this.support.filter(({ run }) => run >= wanted.before);
    return { cleanedUp: true };
  }

  /** One reconcile, which pauses between any two requests. Its caches are this many changes behind. */
  *reconcile(appLag = 0, podLag = 0): Generator<void, void> {
    const past = (lag: number) => this.history[Math.max(this.history.length - 1 - lag, 0)]!;
    let { app } = past(appLag);
    const deliveryOf = ({ id, tries, receiver }: any) =>
      this.sent.some((alert) => alert.id === id && alert.tries === tries)
        ? { problem: receiver === "dead" ? "down" : undefined }
        : undefined;
    let observed: Observed = {
      pods: past(podLag).pods,
      podWarningOf: () => this.podWarning,
      deliveryOf,
      serverOf: () => this.server,
      isLogPollDue: this.isLogPollDue,
    };
    const workload = toWorkload(app, this.policyDefaults);
    let result = decide(workload, observed, this.now);
    while (result.kind === "needs") {
      yield;
      observed = { ...observed, ...(yield* this.#satisfy(result.prerequisite, observed)) };
      result = decide(workload, observed, this.now);
    }
    yield;
    if (!isDeepStrictEqual(result.status, app.status)) {
      if (app !== this.app) return;
      this.#writeApp({ status: result.status });
      app = this.app;
    }
    this.requeueAt = result.requeueAt;
    this.sent.push(...result.alerts);
    if (result.alerts.length > 0) this.#changed();
    this.events.push(...result.events.map(({ reason }) => reason));
    for (const action of result.actions) {
      yield;
      if (action.kind === "deleteApplication") this.isDeleted ||= app === this.app;
      const pod = "pod" in action && this.pods.find(({ uid }) => uid === action.pod.uid);
      if (pod && action.kind === "deletePod")
        this.changePod(pod, pod.started && !pod.exit ? { deletionDeadline: this.now + 30_000 } : undefined);
      if (pod && action.kind === "release" && pod.gates) {
        this.released.push({ pod, app: this.app });
        this.changePod(pod, { gates: undefined });
      }
    }
  }

  /** Lets an operator with fresh caches work until it has nothing more to do at this moment. */
  settle() {
    for (let reconciles = 0; reconciles < 30; reconciles++) {
      const before = this.history.length;
      Array.from(this.reconcile());
      if (this.history.length === before) return this;
    }
    throw new Error(`It never settles: ${JSON.stringify(this.app.status)}`);
  }

  /** Moves the clock on to when the operator asked to be requeued, and gives the seconds that passed. */
  wake() {
    const seconds = (this.requeueAt! - this.now) / 1000;
    this.now = this.requeueAt!;
    this.settle();
    return seconds;
  }
}
