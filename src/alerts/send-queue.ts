import type { Logger } from "pino";
import { APPLICATION } from "../api/application.ts";
import type { Alert } from "../api/status.ts";
import { FairQueue } from "../kube/fair-queue.ts";
import type { Delivery } from "../workload/pending-alerts.ts";
import type { Subject } from "./formats.ts";
import { type Receivers, receiversFor } from "./receivers.ts";
import { send } from "./webhook-and-mail.ts";

const MAX_SENDS_PER_RECEIVER = 8;
/** How long a delivery's result is kept for a reconcile to store it. If no reconcile has, the alert is sent again. */
const REMEMBERED_MS = 600_000;

type OnDone = (key: string, receiver: string | undefined, delivery: Delivery) => void;

interface ReceiverQueue {
  busy: number;
  waiting: FairQueue<() => Promise<void>>;
}

const tryKey = ({ id, tries = 0 }: Alert): string => `${id}/${tries}`;

/** Sends alerts beside the work queue, with a queue for each receiver, so that a dead receiver holds up nothing else. */
export class AlertSender {
  readonly #receivers: Receivers;
  readonly #log: Logger;
  readonly #onDone: OnDone;
  /** The result of each try, which is undefined while the try is running. */
  readonly #tries = new Map<string, Delivery | undefined>();
  readonly #queues = new Map<string, ReceiverQueue>();

  constructor(receivers: Receivers, log: Logger, onDone: OnDone) {
    this.#receivers = receivers;
    this.#log = log;
    this.#onDone = onDone;
  }

  readonly deliveryOf = (alert: Alert): Delivery | undefined => this.#tries.get(tryKey(alert));

  /** Returns at once, and does nothing for a try that it has already been given. */
  take(key: string, alert: Alert, owner: Subject): void {
    if (this.#tries.has(tryKey(alert))) return;
    const subject = alert.about ? { ...owner, kind: APPLICATION.kind, ...alert.about } : owner;
    this.#tries.set(tryKey(alert), undefined);
    const receiver = receiversFor(this.#receivers, subject.namespace).includes(alert.receiver)
      ? this.#receivers[alert.receiver]
      : undefined;
    const finish = (delivery: Delivery): void => {
      this.#tries.set(tryKey(alert), delivery);
      setTimeout(() => this.#tries.delete(tryKey(alert)), REMEMBERED_MS).unref();
      const { id, event } = alert;
      this.#log[delivery.problem ? "warn" : "info"](
        { key, id, event, receiver: alert.receiver, problem: delivery.problem },
        delivery.problem ? "alert not delivered" : "alert delivered",
      );
      this.#onDone(key, receiver && alert.receiver, delivery);
    };
    if (!receiver) return finish({ problem: "this namespace has no such receiver", isFinal: true });
    const queue = this.#queues.get(alert.receiver) ?? { busy: 0, waiting: new FairQueue() };
    this.#queues.set(alert.receiver, queue);
    queue.waiting.push(subject.namespace, () => send(receiver, alert, subject).then(finish));
    if (queue.busy < MAX_SENDS_PER_RECEIVER) void this.#work(queue);
  }

  async #work(queue: ReceiverQueue): Promise<void> {
    queue.busy += 1;
    for (let next = queue.waiting.shift(); next; next = queue.waiting.shift()) await next();
    queue.busy -= 1;
  }
}
