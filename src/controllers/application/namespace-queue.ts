// The cap on running applications in each namespace. Those over the cap wait, and start in their order of arrival.

import type { StoredApplication } from "../../api/application.ts";
import { LABELS } from "../../api/labels.ts";
import { heldSequenceOf } from "../../api/scheduled-run.ts";
import { isEndState } from "../../api/status.ts";
import { namespaceOf } from "../../runtime/queue-keys.ts";
import { findCondition } from "../../workload/conditions.ts";
import { isWaitForServer } from "../../workload/run-on-server.ts";
import { queuePositionOf } from "../../workload/start-driver.ts";
import { stateOf } from "../../workload/status-summary.ts";

interface QueueEntry {
  key: string;
  position: number;
  hasDriver: boolean;
  /** Its status says that it waits, so nothing reconciles it until the queue does. */
  isQueued: boolean;
  /** It takes no slot, unless it is the one that asks. */
  awaitsServer: boolean;
}

const isOnHold = ({ metadata, spec }: StoredApplication): boolean =>
  !!(spec.suspend || metadata.deletionTimestamp || heldSequenceOf(metadata) || metadata.labels?.[LABELS.uploading]);

/** Undefined for an application that neither has a driver nor wants one. */
function entryOf(key: string, app: StoredApplication): QueueEntry | undefined {
  const state = stateOf(app.status);
  const hasDriver = (state === "SUBMITTED" || state === "RUNNING") && !!app.status?.driverInfo?.podName;
  const reason = findCondition(app, "Ready")?.reason;
  if (!hasDriver && (isOnHold(app) || isEndState(state))) return undefined;
  return {
    key,
    position: queuePositionOf(app),
    hasDriver,
    isQueued: reason === "Queued",
    awaitsServer: isWaitForServer(reason),
  };
}

export class NamespaceQueue {
  readonly limit: number;
  readonly #enqueue: (key: string) => void;
  /** By namespace, and then by key. */
  readonly #entries = new Map<string, Map<string, QueueEntry>>();
  /** The keys whose drivers are being created at this moment. */
  readonly #submitting = new Set<string>();

  constructor(limit: number, enqueue: (key: string) => void) {
    this.limit = limit;
    this.#enqueue = enqueue;
  }

  /** `app` is absent once it is deleted. */
  update(key: string, app: StoredApplication | undefined): void {
    const namespace = namespaceOf(key);
    const entries = this.#entries.get(namespace) ?? new Map<string, QueueEntry>();
    const [before, entry] = [entries.get(key), app && entryOf(key, app)];
    if (entry) this.#entries.set(namespace, entries.set(key, entry));
    else if (entries.delete(key) && entries.size === 0) this.#entries.delete(namespace);
    const hasFreedSlot =
      before &&
      (!entry || entry.awaitsServer || entry.position > before.position || (before.hasDriver && !entry.hasDriver));
    if (hasFreedSlot) this.#enqueueAdmitted(key);
  }

  /** Whether the application may create its driver. If so, it holds a slot until `release`. */
  acquire(key: string): boolean {
    const isAdmitted = this.#admitted(key, key).some((entry) => entry.key === key);
    if (isAdmitted) this.#submitting.add(key);
    return isAdmitted;
  }

  release(key: string): void {
    if (this.#submitting.delete(key)) this.#enqueueAdmitted(key);
  }

  /** The applications in this key's namespace that have no driver, and may create one now. */
  #admitted(key: string, asker?: string): QueueEntry[] {
    const entries = [...(this.#entries.get(namespaceOf(key))?.values() ?? [])];
    const asks = (entry: QueueEntry): boolean =>
      !entry.awaitsServer || entry.key === asker || this.#submitting.has(entry.key);
    const waiting = entries.filter((entry) => !entry.hasDriver && asks(entry));
    const free = this.limit - entries.filter(({ hasDriver }) => hasDriver).length;
    const rank = (entry: QueueEntry): number => (this.#submitting.has(entry.key) ? 0 : entry.position);
    return free > 0 ? waiting.sort((a, b) => rank(a) - rank(b)).slice(0, free) : [];
  }

  #enqueueAdmitted(key: string): void {
    for (const entry of this.#admitted(key)) if (entry.isQueued && entry.key !== key) this.#enqueue(entry.key);
  }
}
