import type { Logger } from "pino";
import { hasCode, ignoreCodes, messageOf } from "./api-error.ts";
import { pause } from "./backoff.ts";
import type { Client } from "./client.ts";
import { pathOf, RESOURCES } from "./resources.ts";

export interface LeaseOptions {
  namespace: string;
  name: string;
  identity: string;
  durationMs: number;
  renewDeadlineMs: number;
  retryPeriodMs: number;
}

interface Lease {
  metadata: { name: string; resourceVersion?: string };
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

/** The API server wants six digits after the second. */
const microTime = (): string => new Date().toISOString().replace("Z", "000Z");

/**
 * Leader election on a Lease. Expiry is measured on our own clock from the last observed change, so skew does no harm. While
 * the API server is down, a leader only pauses and a standby stops counting, so an outage changes no leader.
 */
export class Elector {
  readonly #client: Client;
  readonly #log: Logger;
  readonly #options: LeaseOptions;
  /** `readAt` is absent after a read that failed. */
  #observed: { version?: string; unchangedMs: number; readAt?: number } = { unchangedMs: 0 };
  /** The lease as we last wrote it, so that a renewal takes one request. */
  #written: Lease | undefined;
  #renewedAt = Number.NEGATIVE_INFINITY;
  #outageAt = Number.NEGATIVE_INFINITY;

  constructor(client: Client, log: Logger, options: LeaseOptions) {
    this.#client = client;
    this.#log = log;
    this.#options = options;
  }

  /** False at once in a process that was frozen past its deadline, before any timer has fired. */
  get isLeading(): boolean {
    return performance.now() - this.#renewedAt < this.#options.renewDeadlineMs;
  }

  /** Waits until we hold the lease, or are told to stop. */
  async acquire(signal: AbortSignal): Promise<void> {
    while (!signal.aborted && (await this.#claim()) !== "held") await this.#pause(signal, performance.now());
  }

  /** Renews the lease until told to stop. It throws if the lease is lost. */
  async hold(signal: AbortSignal): Promise<void> {
    for (let start = this.#renewedAt; ; ) {
      await this.#pause(signal, start);
      if (signal.aborted) return;
      const isLastTry = !this.isLeading && (await this.#isServerHealthy());
      start = performance.now();
      const outcome = await this.#claim(signal);
      if (outcome === "taken") throw new Error("Another replica has taken the leader's lease.");
      if (outcome === "failed" && isLastTry && !signal.aborted && (await this.#isServerHealthy()))
        throw new Error("The leader's lease could not be renewed in time.");
    }
  }

  /** Lets a standby take over without waiting for the lease to run out. */
  async release(): Promise<void> {
    this.#renewedAt = Number.NEGATIVE_INFINITY;
    try {
      const lease = await this.#client.json<Lease>({ path: this.#path, deadlineMs: 2000 });
      if (lease.spec?.holderIdentity !== this.#options.identity) return;
      const body = { ...lease, spec: { ...lease.spec, holderIdentity: "" } };
      await this.#client.json({ method: "PUT", path: this.#path, body, deadlineMs: 2000 });
    } catch (error) {
      this.#log.warn({ error: messageOf(error) }, "could not release the lease");
    }
  }

  get #path(): string {
    return pathOf(RESOURCES.Lease, this.#options.namespace, this.#options.name);
  }

  /** The period runs from the start of the last try, so a slow renewal is followed by the next renewal at once. */
  #pause(signal: AbortSignal, since: number): Promise<void> {
    return pause(Math.max(since + this.#options.retryPeriodMs - performance.now(), 0), signal);
  }

  /** A starting server refuses even /readyz, and a load balancer may still send us there, so a failure counts for a while. */
  async #isServerHealthy(): Promise<boolean> {
    await this.#client.text({ path: "/readyz", deadlineMs: this.#options.renewDeadlineMs }).catch(() => {
      this.#outageAt = performance.now();
    });
    return performance.now() - this.#outageAt > this.#options.durationMs;
  }

  #isHeldByOther({ metadata, spec }: Lease): boolean {
    const now = performance.now();
    const { version, unchangedMs, readAt = now } = this.#observed;
    const isUnchanged = metadata.resourceVersion === version;
    this.#observed = {
      version: metadata.resourceVersion,
      unchangedMs: isUnchanged ? unchangedMs + now - readAt : 0,
      readAt: now,
    };
    if (!spec?.holderIdentity || spec.holderIdentity === this.#options.identity) return false;
    return this.#observed.unchangedMs < (spec.leaseDurationSeconds ?? 0) * 1000;
  }

  async #write(lease: Lease, signal: AbortSignal | undefined): Promise<"held"> {
    const { namespace, identity, durationMs, renewDeadlineMs } = this.#options;
    const acquired = {
      holderIdentity: identity,
      acquireTime: microTime(),
      leaseTransitions: (lease.spec?.leaseTransitions ?? -1) + 1,
    };
    const spec = {
      ...(lease.spec?.holderIdentity === identity ? lease.spec : acquired),
      renewTime: microTime(),
      leaseDurationSeconds: Math.ceil(durationMs / 1000),
    };
    const target = lease.metadata.resourceVersion
      ? { method: "PUT" as const, path: this.#path }
      : { method: "POST" as const, path: pathOf(RESOURCES.Lease, namespace) };
    // Taken before the request, since a standby may start counting as soon as the write lands.
    const start = performance.now();
    const body = { ...lease, spec };
    this.#written = await this.#client.json<Lease>({ ...target, body, deadlineMs: renewDeadlineMs, signal });
    this.#renewedAt = start;
    return "held";
  }

  async #claim(signal?: AbortSignal): Promise<"held" | "taken" | "failed"> {
    const { name, renewDeadlineMs: deadlineMs } = this.#options;
    try {
      const renewed = this.#written && (await this.#write(this.#written, signal).catch(ignoreCodes(404, 409)));
      if (renewed) return renewed;
      const stored = await this.#client.json<Lease>({ path: this.#path, deadlineMs, signal }).catch(ignoreCodes(404));
      const lease = stored ?? { metadata: { name } };
      if (!this.#isHeldByOther(lease)) return await this.#write(lease, signal);
      this.#renewedAt = Number.NEGATIVE_INFINITY;
      return "taken";
    } catch (error) {
      this.#observed.readAt = undefined;
      if (!hasCode(error, 409) && !signal?.aborted)
        this.#log.warn({ error: messageOf(error) }, "could not read or write the lease");
      return "failed";
    }
  }
}
