import type { StoredApplication } from "../api/application.ts";
import type { Finding } from "../api/finding.ts";
import { type AlertEvent, effectivePolicy, type RunPolicy } from "../api/firesteel-spec.ts";
import { queueOf } from "../api/kueue.ts";
import { type Cause, type Reason } from "../api/reasons.ts";
import { exceededLimit } from "../api/size-limits.ts";
import { hashSpec } from "../api/spec-hash.ts";
import type { PastAttempt, State, Status, StoredRecord } from "../api/status.ts";
import { conditionsFor, isProblem, stampConditions } from "./conditions.ts";
import type { Action, Decision, Event, Observed } from "./decision.ts";
import { ownPods } from "./owned-pods.ts";
import { post, updatePendingAlerts } from "./pending-alerts.ts";
import type { PodView } from "./pod-view.ts";
import { memoryUsed } from "./retry-memory.ts";

const MAX_ATTEMPTS = 10;

/** Times in status are whole seconds, as Go clients write them. */
export const timestamp = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, "");

/** As the API server will hold it, with no undefined, so that "unchanged" can be told by comparing. */
export const asStored = <T>(status: T): T => JSON.parse(JSON.stringify(status)) as T;

/** A decision in the making. It works on a copy, so that deciding changes nothing. */
export class StatusBuilder {
  readonly app: StoredApplication;
  readonly seen: Observed;
  readonly now: number;
  /** The limit that the spec is past, if any. Nothing may then walk it, and so no edit of it is seen. */
  readonly pastLimit: Finding | undefined;
  readonly specHash: string;
  /** Its LocalQueue, if Kueue decides when it runs. */
  readonly queue: string | undefined;
  readonly care: RunPolicy;
  readonly status: Status;
  readonly ledger: StoredRecord;
  /** The pods that belong to this very application, and not to a namesake. */
  readonly pods: PodView[];
  state: State | undefined;
  cause: Cause;
  #blocked: boolean;
  #refusedEdit: Cause | undefined;
  readonly #actions: Action[] = [];
  readonly #events: Event[] = [];
  #requeueAt: number | undefined;

  constructor(app: StoredApplication, seen: Observed, now: number) {
    this.app = app;
    this.seen = seen;
    this.now = now;
    this.pastLimit = exceededLimit({ spec: app.spec });
    this.specHash = this.pastLimit ? (app.status?.firesteel?.specHash ?? "") : hashSpec(app.spec);
    this.queue = seen.server ? undefined : queueOf(app.metadata);
    this.care = seen.server ? {} : effectivePolicy(app.spec, seen.policyDefaults);
    // A larger pod would outgrow the quota that Kueue has reserved.
    if (this.queue) this.care.onOutOfMemory = undefined;
    this.status = structuredClone(app.status ?? {});
    this.ledger = this.status.firesteel ?? { run: 1, cleanBefore: 1, specHash: this.specHash };
    this.pods = ownPods(seen.pods, app.metadata.uid, this.status);
    this.state = this.status.applicationState?.state || undefined;
    const ready = this.status.conditions?.find(({ type }) => type === "Ready");
    this.cause = { reason: (ready?.reason ?? "Submitted") as Reason, message: ready?.message ?? "" };
    this.#blocked = this.blockedSince !== undefined;
    const refused = this.status.conditions?.find(({ type }) => type === "EditRefused");
    this.#refusedEdit = refused && { reason: refused.reason as Reason, message: refused.message };
  }

  get blockedSince(): number | undefined {
    const blocked = this.app.status?.conditions?.find(({ type }) => type === "Blocked");
    return blocked && Date.parse(blocked.lastTransitionTime);
  }

  /** What holds it up, in words. */
  get blocker(): string | undefined {
    return this.#blocked ? this.cause.message : undefined;
  }

  get endedAt(): number {
    return Date.parse(this.status.terminationTime ?? this.status.lastSubmissionAttemptTime ?? "") || this.now;
  }

  enter(state: State, why: Cause): undefined {
    this.state = state;
    this.cause = why;
    this.#blocked = false;
  }

  /** Stays in `state`, and says what it waits for. */
  block(state: State, why: Cause, type: Event["type"] = "Warning"): undefined {
    if (!this.#blocked || this.cause.reason !== why.reason) this.emit(type, why.reason, why.message);
    this.enter(state, why);
    this.#blocked = true;
  }

  get hasRefusedEdit(): boolean {
    return !!this.#refusedEdit;
  }

  /** Says, beside the outcome that stands, why the spec as it now is does not run. */
  refuseEdit(why: Cause | undefined): undefined {
    if (why && !this.#refusedEdit) this.emit("Warning", why.reason, why.message);
    this.#refusedEdit = why;
  }

  emit(type: Event["type"], reason: string, message: string): undefined {
    this.#events.push({ type, reason, message });
  }

  /** A start is the current attempt's, and all else is about the last one that ended. */
  alert(event: AlertEvent, why: Cause): undefined {
    const { run, historyURL } = (event !== "start" && this.ledger.attempts?.at(-1)) || { run: this.ledger.run };
    post(this, this.care.alerts, `${this.app.metadata.uid}/${run}`, {
      event,
      time: timestamp(this.now),
      run,
      historyURL,
      ...why,
    });
  }

  act(action: Action): undefined {
    this.#actions.push(action);
  }

  remove(pods: PodView[]): undefined {
    for (const pod of pods) if (!pod.gone && !pod.deletedBy) this.act({ kind: "deletePod", pod });
  }

  requeue(at: number): undefined {
    this.#requeueAt = Math.min(at, this.#requeueAt ?? at);
  }

  /** Whether `at` has come. If not, the application is looked at again then. */
  isDue(at: number): boolean {
    if (at > this.now) this.requeue(at);
    return at <= this.now;
  }

  /** Ends the current attempt in the record. Its objects stay until the run number moves on. */
  close(outcome: string, why: Cause, details: Partial<PastAttempt> = {}): undefined {
    const { submissionID, lastSubmissionAttemptTime } = this.status;
    const startTime = lastSubmissionAttemptTime ?? undefined;
    const attempt = {
      run: this.ledger.run,
      submissionID,
      startTime,
      endTime: timestamp(this.now),
      outcome,
      ...why,
      raisedMemory: memoryUsed(this),
      historyURL: this.ledger.driverUID && this.ledger.history?.url,
      ...details,
    };
    this.ledger.waitingSince = undefined;
    this.ledger.attempts = [...(this.ledger.attempts ?? []), attempt].slice(-MAX_ATTEMPTS);
  }

  /**
   * Moves on to the next run number. Once that is stored, nothing made for the old one can be recorded any more, and so
   * all of it may be deleted.
   */
  nextRun(): undefined {
    this.ledger.run += 1;
    Object.assign(this.ledger, {
      driverUID: undefined,
      submitAfter: undefined,
      endpointsGeneration: undefined,
      endpointProblem: undefined,
      executorFailure: undefined,
      mainThreadFailure: undefined,
      hadExecutor: undefined,
    });
    Object.assign(this.status, { sparkApplicationId: undefined, executorState: undefined, terminationTime: undefined });
    this.status.driverInfo = {};
  }

  /** Ends whatever is under way, through no fault of the job's. */
  stop(state: State, why: Cause): undefined {
    if (this.isFollowing) this.close("Stopped", why);
    this.ledger.waitingSince = undefined;
    this.nextRun();
    this.enter(state, why);
  }

  /** Whether its reason says how the last attempt ended, which nothing that holds up a clean-up may replace. */
  get showsOutcome(): boolean {
    return ["COMPLETED", "FAILED", "FAILING", "SUBMISSION_FAILED", "SUSPENDED"].includes(this.state ?? "");
  }

  get isFinished(): boolean {
    return this.state === "COMPLETED" || this.state === "FAILED";
  }

  /** Whether a recorded driver has yet to end. */
  get isFollowing(): boolean {
    return this.ledger.driverUID !== undefined && (this.state === "SUBMITTED" || this.state === "RUNNING");
  }

  finish(): Decision {
    const { generation } = this.app.metadata;
    const alerts = updatePendingAlerts(this, this.seen.deliveryOf);
    if (this.state !== this.app.status?.applicationState?.state) this.ledger.stateSince = timestamp(this.now);
    if (this.isFinished || this.app.spec.suspend) this.ledger.ticket = undefined;
    const standing = {
      state: this.state,
      ...this.cause,
      blocked: this.#blocked,
      refusedEdit: this.#refusedEdit,
      adopted: this.isFollowing && this.ledger.run === 0,
    };
    const problems = [isProblem(standing) && this.cause.message, this.#refusedEdit?.message];
    const status = {
      ...this.status,
      observedGeneration: generation,
      applicationState: { state: this.state, errorMessage: problems.filter(Boolean).join(" ") || undefined },
      // Kubeflow's schema requires it, which matters on the way back.
      driverInfo: this.status.driverInfo ?? {},
      conditions: stampConditions(conditionsFor(standing), this.status.conditions, generation, timestamp(this.now)),
      firesteel: this.ledger,
    };
    return {
      status: asStored(status),
      actions: this.#actions,
      events: this.#events,
      alerts,
      requeueAt: this.#requeueAt,
    };
  }
}
