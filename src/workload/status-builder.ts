import { type Attempt, attemptOf } from "../api/attempt-ids.ts";
import type { Finding } from "../api/finding.ts";
import type { AlertEvent } from "../api/firesteel-spec.ts";
import type { Cause, Reason } from "../api/reasons.ts";
import { exceededLimit } from "../api/size-limits.ts";
import { hashSpec } from "../api/spec-hash.ts";
import { type Condition, isEndState, type PastAttempt, type State } from "../api/status.ts";
import { timestamp } from "../api/timestamp.ts";
import { conditionsFor, findCondition, isProblem, stampConditions } from "./conditions.ts";
import type { Action, Decision, Observed, Workload } from "./decide-types.ts";
import { asStored, DecisionBuilder, type Event } from "./decision-builder.ts";
import { ownedPods } from "./owned-pods.ts";
import { addAlerts, updatePendingAlerts } from "./pending-alerts.ts";
import type { PodView } from "./pod-view.ts";
import { formatRaisedMemory } from "./retry-with-more-memory.ts";
import { type RunRecord, readRecord, writeRecord } from "./run-record.ts";

const MAX_PAST_ATTEMPTS = 10;

const causeOf = (condition: Condition | undefined): Cause | undefined =>
  condition && { reason: condition.reason as Reason, message: condition.message };

/** Builds a workload's next status, starting from the stored one, which it never changes. */
export class StatusBuilder extends DecisionBuilder<Action> {
  readonly workload: Workload;
  readonly observed: Observed;
  /** The size limit that the spec exceeds. Such a spec is never hashed, so an edit of it is not detected. */
  readonly exceededLimit: Finding | undefined;
  readonly specHash: string;
  readonly record: RunRecord;
  /** The workload's own pods, without those of an earlier object of the same name. */
  readonly pods: PodView[];
  state: State | undefined;
  cause: Cause;
  #isBlocked: boolean;
  #refusedEdit: Cause | undefined;

  constructor(workload: Workload, observed: Observed, now: number) {
    super(now);
    const { metadata, spec, status = {} } = workload;
    this.workload = workload;
    this.observed = observed;
    this.exceededLimit = exceededLimit({ spec });
    this.specHash = this.exceededLimit ? (status.firesteel?.specHash ?? "") : hashSpec(spec);
    this.record = readRecord(status, this.specHash);
    this.pods = ownedPods(observed.pods, metadata.uid, status);
    this.state = this.storedState;
    this.cause = causeOf(findCondition(workload, "Ready")) ?? { reason: "Submitted", message: "" };
    this.#isBlocked = this.blockedSince !== undefined;
    this.#refusedEdit = causeOf(findCondition(workload, "EditRefused"));
  }

  get storedState(): State | undefined {
    return this.workload.status?.applicationState?.state || undefined;
  }

  /** Whether the spec has changed since status was last written. */
  get isNewGeneration(): boolean {
    return this.workload.status?.observedGeneration !== this.workload.metadata.generation;
  }

  get isFinished(): boolean {
    return isEndState(this.state);
  }

  /** Whether a driver is recorded, and its end is not. */
  get hasActiveDriver(): boolean {
    return this.record.attempt.driverUID !== undefined && (this.state === "SUBMITTED" || this.state === "RUNNING");
  }

  /** Whether the reason says how the last attempt ended. A delayed clean-up must not replace such a reason. */
  get showsOutcome(): boolean {
    return ["COMPLETED", "FAILED", "FAILING", "SUBMISSION_FAILED", "SUSPENDED"].includes(this.state ?? "");
  }

  get hasRefusedEdit(): boolean {
    return !!this.#refusedEdit;
  }

  get blockedSince(): number | undefined {
    const blocked = findCondition(this.workload, "Blocked");
    return blocked && Date.parse(blocked.lastTransitionTime);
  }

  /** The message of the Blocked condition. */
  get blocker(): string | undefined {
    return this.#isBlocked ? this.cause.message : undefined;
  }

  get endedAt(): number {
    const { attempt, retries } = this.record;
    return Date.parse(attempt.terminationTime ?? retries.lastSubmissionAttemptTime ?? "") || this.now;
  }

  get currentAttempt(): Attempt {
    return attemptOf(this.workload.metadata.uid, this.record.run, this.record.spec.specHash);
  }

  enter(state: State, why: Cause): void {
    this.state = state;
    this.cause = why;
    this.#isBlocked = false;
  }

  /** Sets the Blocked condition, with an event if its reason is new. The state stays unless one is given. */
  block(why: Cause, state = this.state ?? "SUBMITTED", type: Event["type"] = "Warning"): void {
    if (!this.#isBlocked || this.cause.reason !== why.reason) this.emit(type, why.reason, why.message);
    this.enter(state, why);
    this.#isBlocked = true;
  }

  /** Sets or clears the EditRefused condition, which says why the edited spec does not run. */
  refuseEdit(why: Cause | undefined): void {
    if (why && !this.#refusedEdit) this.emit("Warning", why.reason, why.message);
    this.#refusedEdit = why;
  }

  /** A `start` alert is about the current attempt. Every other alert is about the last attempt that ended. */
  alert(event: AlertEvent, why: Cause): void {
    const { run, historyURL } = (event !== "start" && this.record.pastAttempts?.at(-1)) || { run: this.record.run };
    const { policy, metadata } = this.workload;
    addAlerts(this, policy.alerts, `${metadata.uid}/${run}`, { event, run, historyURL, ...why });
  }

  deletePods(pods: PodView[]): void {
    for (const pod of pods) if (!pod.isDeleted && !pod.deletionDeadline) this.act({ kind: "deletePod", pod });
  }

  /** Adds the current attempt to the past ones. Its objects stay until `startNextAttempt`. */
  endAttempt(outcome: PastAttempt["outcome"], why: Cause, details: Partial<PastAttempt> = {}): void {
    const { run, submissionID, pastAttempts = [], attempt, retries, lastDriver, waiting } = this.record;
    const ended = {
      run,
      submissionID,
      startTime: retries.lastSubmissionAttemptTime ?? undefined,
      endTime: timestamp(this.now),
      outcome,
      ...why,
      raisedMemory: formatRaisedMemory(retries.raisedMemory),
      historyURL: attempt.driverUID && lastDriver.historyLink?.url,
      ...details,
    };
    waiting.waitingSince = undefined;
    this.record.pastAttempts = [...pastAttempts, ended].slice(-MAX_PAST_ATTEMPTS);
  }

  /** Once the higher run number is stored, status can never name a pod of the old one, so all its objects may be deleted. */
  startNextAttempt(): void {
    this.record.run += 1;
    this.record.attempt = {};
  }

  /** Ends the current attempt without counting a failure. */
  stop(state: State, why: Cause): void {
    if (this.hasActiveDriver) this.endAttempt("Stopped", why);
    this.record.waiting.waitingSince = undefined;
    this.startNextAttempt();
    this.enter(state, why);
  }

  build(): Decision {
    const { workload, record, state, now } = this;
    updatePendingAlerts(this, this.observed.deliveryOf);
    if (state !== workload.status?.applicationState?.state) record.stateSince = timestamp(now);
    if (this.isFinished || workload.spec.suspend) record.waiting.queuePosition = undefined;
    // Kubeflow's pods have no run label, and so count as run 0.
    const isAdopted = this.hasActiveDriver && record.run === 0;
    const summary = { state, ...this.cause, isBlocked: this.#isBlocked, refusedEdit: this.#refusedEdit, isAdopted };
    const problems = [isProblem(summary) && this.cause.message, this.#refusedEdit?.message];
    const status = asStored({
      ...writeRecord(record, workload.status ?? {}),
      observedGeneration: workload.metadata.generation,
      applicationState: { state, errorMessage: problems.filter(Boolean).join(" ") || undefined },
      conditions: stampConditions(conditionsFor(summary), workload, now),
    });
    return { kind: "decided", status, ...this.effects };
  }
}
