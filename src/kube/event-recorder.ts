import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { messageOf } from "./api-error.ts";
import type { Client } from "./client.ts";
import { FairQueue } from "./fair-queue.ts";
import { pathOf, RESOURCES } from "./resources.ts";

export interface InvolvedObject {
  apiVersion: string;
  kind: string;
  namespace: string;
  name: string;
  uid: string;
}

interface EventText {
  type: string;
  reason: string;
  message: string;
}

const MAX_WAITING = 5000;
const SENDERS = 4;
const WINDOW_MS = 300_000;
/** Counted for each object and reason, so that a job with thousands of executors cannot fill etcd. */
const MAX_PER_WINDOW = 20;
const MAX_MESSAGE_LENGTH = 4000;
/** Normal events are collected for this long, and longer while there is work that they would take the API server from. */
const HOLD_MS = 250;
const MAX_HOLD_MS = 30_000;

/** Sends events in the background. They are best effort: status holds everything that matters. */
export class EventRecorder {
  readonly #client: Client;
  readonly #log: Logger;
  readonly #waiting = new FairQueue<{ namespace: string; body: object }>();
  readonly #senders = new Set<Promise<void>>();
  readonly #isBusy: () => boolean;
  #hold: NodeJS.Timeout | undefined;
  #window = { start: 0, messages: new Map<string, string[]>() };

  constructor(client: Client, log: Logger, isBusy: () => boolean) {
    this.#isBusy = isBusy;
    this.#client = client;
    this.#log = log;
  }

  record(subject: InvolvedObject, { type, reason, message: whole }: EventText): void {
    const message = whole.slice(0, MAX_MESSAGE_LENGTH);
    if (!this.#admit(`${subject.uid}/${reason}`, type, message)) return;
    const now = new Date().toISOString();
    const stem = subject.name.slice(0, 200).replace(/(?<![-.])[-.]+$/, "");
    const body = {
      metadata: { name: `${stem}.${randomBytes(8).toString("hex")}` },
      involvedObject: subject,
      type,
      reason,
      message,
      source: { component: "firesteel" },
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
    };
    this.#waiting.push(subject.namespace, { namespace: subject.namespace, body });
    if (this.#waiting.size > MAX_WAITING) this.#waiting.dropFromLongest();
    if (type === "Warning" || this.#waiting.size > MAX_WAITING / 2) this.#release();
    else if (!this.#hold) this.#holdFor(MAX_HOLD_MS);
  }

  async flush(): Promise<void> {
    this.#release();
    await Promise.all(this.#senders);
  }

  #holdFor(leftMs: number): void {
    const next = (): void => (leftMs > HOLD_MS && this.#isBusy() ? this.#holdFor(leftMs - HOLD_MS) : this.#release());
    this.#hold = setTimeout(next, HOLD_MS).unref();
  }

  #release(): void {
    clearTimeout(this.#hold);
    this.#hold = undefined;
    while (this.#senders.size < SENDERS && this.#waiting.size > 0) {
      const sender: Promise<void> = this.#send().finally(() => this.#senders.delete(sender));
      this.#senders.add(sender);
    }
  }

  #admit(key: string, type: string, message: string): boolean {
    if (performance.now() - this.#window.start > WINDOW_MS)
      this.#window = { start: performance.now(), messages: new Map() };
    const sent = this.#window.messages.get(key) ?? [];
    if (sent.length >= MAX_PER_WINDOW || (type === "Warning" && sent.at(-1) === message)) return false;
    this.#window.messages.set(key, [...sent, type === "Warning" ? message : ""]);
    return true;
  }

  async #send(): Promise<void> {
    for (let event = this.#waiting.shift(); event; event = this.#waiting.shift()) {
      await this.#client
        .text({ method: "POST", path: pathOf(RESOURCES.Event, event.namespace), body: event.body })
        .catch((error: unknown) => {
          // A namespace that is being deleted takes no event, and has nobody left to read events.
          const level = messageOf(error).includes("is being terminated") ? "debug" : "warn";
          this.#log[level]({ error: messageOf(error) }, "could not record an event");
        });
    }
  }
}
