import type { Alert } from "../api/status.ts";

export interface Event {
  type: "Normal" | "Warning";
  reason: string;
  message: string;
}

/** What a decision does beside its status. Nothing here may be carried out before that status is stored. */
export interface Effects<Action> {
  actions: Action[];
  events: Event[];
  alerts: Alert[];
  /** When to reconcile again even if nothing changes. */
  requeueAt?: number;
}

/** A status as the API server will hold it, with no `undefined`, so that a comparison shows whether it has changed. */
export const asStored = <T>(status: T): T => JSON.parse(JSON.stringify(status)) as T;

/** Collects the effects of one decision. Each state machine's status builder extends it. */
export abstract class DecisionBuilder<Action> {
  readonly now: number;
  readonly effects: Effects<Action> = { actions: [], events: [], alerts: [] };
  abstract readonly record: { alerts?: Alert[] };

  constructor(now: number) {
    this.now = now;
  }

  act(action: Action): void {
    this.effects.actions.push(action);
  }

  emit(type: Event["type"], reason: string, message: string): void {
    this.effects.events.push({ type, reason, message });
  }

  requeue(at: number): void {
    this.effects.requeueAt = Math.min(at, this.effects.requeueAt ?? at);
  }

  /** Whether `at` has come. If it has not, the object is requeued for then. */
  isDue(at: number): boolean {
    if (at > this.now) this.requeue(at);
    return at <= this.now;
  }

  /** When to check again on a wait that began at `since`: after a share of the time that it has lasted, within bounds. */
  backoff(since: number | undefined, { share, minMs, maxMs }: { share: number; minMs: number; maxMs: number }): number {
    return this.now + Math.min(Math.max((this.now - (since ?? this.now)) * share, minMs), maxMs);
  }
}
