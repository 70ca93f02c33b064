// An alert waits in status, from the write that records its cause until its receiver has accepted it.
import type { AlertEvent, RunPolicy } from "../api/firesteel-spec.ts";
import { digest } from "../api/names.ts";
import type { Alert } from "../api/status.ts";
import { timestamp } from "../api/timestamp.ts";
import type { DecisionBuilder } from "./decision-builder.ts";

const DEFAULT_EVENTS: AlertEvent[] = ["failure", "missed"];
const MAX_PENDING = 30;
export const MAX_TRIES = 12;
const FIRST_RETRY_MS = 2000;
const MAX_RETRY_MS = 900_000;

/** The result of one try to send an alert. After a final problem the alert is not tried again. */
export interface Delivery {
  problem?: string;
  isFinal?: boolean;
}

/** Gives undefined for an alert whose current try has no result yet. */
export type DeliveryOf = (alert: Alert) => Delivery | undefined;

type Builder = DecisionBuilder<unknown>;

const giveUp = (builder: Builder, { event, receiver }: Alert, why: string): void =>
  builder.emit("Warning", "AlertNotDelivered", `The ${event} alert for ${receiver} is given up: ${why}.`);

export function enqueueAlert(builder: Builder, added: Alert): void {
  if (builder.record.alerts?.some(({ id }) => id === added.id)) return;
  const pending = [...(builder.record.alerts ?? []), added];
  // The receiver with the longest backlog loses its oldest alert, so that a dead receiver costs the others nothing.
  const backlog = (alert: Alert): number => pending.filter((other) => other.receiver === alert.receiver).length;
  const dropped = pending.length > MAX_PENDING ? pending.toSorted((a, b) => backlog(b) - backlog(a))[0] : undefined;
  if (dropped) giveUp(builder, dropped, "too many are waiting");
  builder.record.alerts = pending.filter((alert) => alert !== dropped);
}

/** Adds an alert for each receiver that wants the event. Its id follows from `occurrence`, so all replicas agree on it. */
export function addAlerts(
  builder: Builder,
  rules: RunPolicy["alerts"],
  occurrence: string,
  facts: Omit<Alert, "id" | "receiver" | "time"> & { event: AlertEvent },
): void {
  const wanted = (rules ?? []).filter(({ events = DEFAULT_EVENTS }) => events.includes(facts.event));
  for (const receiver of new Set(wanted.map((rule) => rule.receiver))) {
    const id = digest(`${occurrence}/${facts.event}/${receiver}`).slice(0, 32);
    enqueueAlert(builder, { id, receiver, time: timestamp(builder.now), ...facts });
  }
}

/** Records the results of the last tries, and has each receiver's oldest alert sent if it is due. */
export function updatePendingAlerts(builder: Builder, deliveryOf: DeliveryOf | undefined): void {
  const pending = (builder.record.alerts ?? []).flatMap((alert): Alert[] => {
    const delivery = deliveryOf?.(alert);
    if (!delivery) return [alert];
    const { problem, isFinal } = delivery;
    if (!problem) return [];
    const tries = (alert.tries ?? 0) + 1;
    const retryAt = new Date(builder.now + Math.min(FIRST_RETRY_MS * 2 ** (tries - 1), MAX_RETRY_MS)).toISOString();
    if (!isFinal && tries < MAX_TRIES) return [{ ...alert, tries, retryAt, problem }];
    giveUp(builder, alert, problem);
    return [];
  });
  builder.record.alerts = pending.length > 0 ? pending : undefined;
  const oldest = pending.filter((alert) => pending.find(({ receiver }) => receiver === alert.receiver) === alert);
  builder.effects.alerts = oldest.filter(({ retryAt = "" }) => builder.isDue(Date.parse(retryAt) || 0));
}
