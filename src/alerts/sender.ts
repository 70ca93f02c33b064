import type { Logger } from "pino";
import { APPLICATION } from "../api/application.ts";
import type { Alert } from "../api/status.ts";
import { FairQueue } from "../kube/fair-queue.ts";
import type { Delivery } from "../workload/pending-alerts.ts";
import { send } from "./deliver.ts";
import type { Subject } from "./formats.ts";
import { type Receivers, receiversFor } from "./receivers.ts";

const AT_ONCE = 8;
/** Long enough for any pass to have stored it. If none has, the alert is sent again. */
const REMEMBERED_MS = 600_000;

interface Line {
  busy: number;
  waiting: FairQueue<() => Promise<void>>;
}

const tryOf = ({ id, tries = 0 }: Alert): string => `${id}/${tries}`;

/** Sends alerts beside the work queue, in a line for each receiver, so that a dead one holds up no pass and no other receiver. */
export class AlertSender {
  readonly #receivers: Receivers;
  readonly #log: Logger;
  readonly #onDone: (key: string, receiver: string | undefined, delivery: Delivery) => void;
  /** Undefined while it is under way. */
  readonly #tries = new Map<string, Delivery | undefined>();
  readonly #lines = new Map<string, Line>();

  constructor(
    receivers: Receivers,
    log: Logger,
    onDone: (key: string, receiver: string | undefined, delivery: Delivery) => void,
  ) {
    this.#receivers = receivers;
    this.#log = log;
    this.#onDone = onDone;
  }

  readonly deliveryOf = (alert: Alert): Delivery | undefined => this.#tries.get(tryOf(alert));

  /** Returns at once, and does nothing for a try that it has already been given. */
  take(key: string, alert: Alert, holder: Subject): void {
    if (this.#tries.has(tryOf(alert))) return;
    const subject = alert.about ? { ...holder, kind: APPLICATION.kind, ...alert.about } : holder;
    this.#tries.set(tryOf(alert), undefined);
    const receiver = receiversFor(this.#receivers, subject.namespace).includes(alert.receiver)
      ? this.#receivers[alert.receiver]
      : undefined;
    const finish = (delivery: Delivery): void => {
      this.#tries.set(tryOf(alert), delivery);
      setTimeout(() => this.#tries.delete(tryOf(alert)), REMEMBERED_MS).unref();
      const { id, event } = alert;
      this.#log[delivery.problem ? "warn" : "info"](
        { key, id, event, receiver: alert.receiver, problem: delivery.problem },
        delivery.problem ? "alert not delivered" : "alert delivered",
      );
      this.#onDone(key, receiver && alert.receiver, delivery);
    };
    if (!receiver) return finish({ problem: "this namespace has no such receiver", isFinal: true });
    const line = this.#lines.get(alert.receiver) ?? { busy: 0, waiting: new FairQueue() };
    this.#lines.set(alert.receiver, line);
    line.waiting.push(subject.namespace, () => send(receiver, alert, subject).then(finish));
    if (line.busy < AT_ONCE) void this.#work(line);
  }

  async #work(line: Line): Promise<void> {
    line.busy += 1;
    for (let next = line.waiting.shift(); next; next = line.waiting.shift()) await next();
    line.busy -= 1;
  }
}
