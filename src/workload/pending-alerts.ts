// Alerts wait in status, from the very write that records their cause until a receiver has taken them.
import type { AlertEvent, RunPolicy } from "../api/firesteel-spec.ts";
import { digest } from "../api/names.ts";
import type { Alert } from "../api/status.ts";
import type { Event } from "./decision.ts";

const DEFAULT_EVENTS: AlertEvent[] = ["failure", "missed"];
const MAX_WAITING = 30;
export const MAX_TRIES = 12;
const FIRST_RETRY_MS = 2000;
const MAX_RETRY_MS = 900_000;

/** How one try went. A problem that is final is not tried again. */
export interface Delivery {
  problem?: string;
  isFinal?: boolean;
}

/** What an application's draft and a schedule's both are. */
interface Holder {
  now: number;
  ledger: { alerts?: Alert[] };
  emit(type: Event["type"], reason: string, message: string): undefined;
  requeue(at: number): undefined;
}

const giveUp = (holder: Holder, { event, receiver }: Alert, why: string): undefined =>
  holder.emit("Warning", "AlertNotDelivered", `The ${event} alert for ${receiver} is given up: ${why}.`);

export function enqueue(holder: Holder, added: Alert): undefined {
  if (holder.ledger.alerts?.some(({ id }) => id === added.id)) return;
  const waiting = [...(holder.ledger.alerts ?? []), added];
  // The receiver that is furthest behind loses its oldest, so that a dead one costs the others nothing.
  const behind = (alert: Alert): number => waiting.filter((other) => other.receiver === alert.receiver).length;
  const lost = waiting.length > MAX_WAITING ? waiting.toSorted((a, b) => behind(b) - behind(a))[0] : undefined;
  if (lost) giveUp(holder, lost, "too many are waiting");
  holder.ledger.alerts = waiting.filter((alert) => alert !== lost);
}

/** `occasion` names what happened once and for all, so that any replica gives the alert the same id. */
export function post(
  holder: Holder,
  rules: RunPolicy["alerts"],
  occasion: string,
  facts: Omit<Alert, "id" | "receiver"> & { event: AlertEvent },
): undefined {
  const wanted = (rules ?? []).filter(({ events = DEFAULT_EVENTS }) => events.includes(facts.event));
  for (const receiver of new Set(wanted.map((rule) => rule.receiver))) {
    const id = digest(`${occasion}/${facts.event}/${receiver}`).slice(0, 32);
    enqueue(holder, { id, receiver, ...facts });
  }
}

/** Takes in how the last tries went, and gives the alerts to send now: for each receiver, its oldest. */
export function updatePendingAlerts(
  holder: Holder,
  deliveryOf: ((alert: Alert) => Delivery | undefined) | undefined,
): Alert[] {
  const left = (holder.ledger.alerts ?? []).flatMap((alert): Alert[] => {
    const delivery = deliveryOf?.(alert);
    if (!delivery) return [alert];
    const { problem, isFinal } = delivery;
    if (!problem) return [];
    const tries = (alert.tries ?? 0) + 1;
    const retryAt = new Date(holder.now + Math.min(FIRST_RETRY_MS * 2 ** (tries - 1), MAX_RETRY_MS)).toISOString();
    if (!isFinal && tries < MAX_TRIES) return [{ ...alert, tries, retryAt, problem }];
    giveUp(holder, alert, problem);
    return [];
  });
  holder.ledger.alerts = left.length > 0 ? left : undefined;
  return left.filter((alert) => {
    if (left.find(({ receiver }) => receiver === alert.receiver) !== alert) return false;
    const due = Date.parse(alert.retryAt ?? "") || 0;
    if (due > holder.now) holder.requeue(due);
    return due <= holder.now;
  });
}
