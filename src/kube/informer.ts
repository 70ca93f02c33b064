import type { Logger } from "pino";
import { ApiError, hasCode, messageOf } from "./api-error.ts";
import { backoffMs, pause } from "./backoff.ts";
import type { Client, Query } from "./client.ts";
import { type KubeObject, pathOf, type Resource } from "./resources.ts";
import { Store, type StoreOptions } from "./store.ts";
import { linesOf } from "./stream-lines.ts";

export interface InformerOptions<Raw, View> extends StoreOptions<Raw, View> {
  resource: Resource;
  /** Empty for all. */
  namespaces: string[];
  selectors?: Query;
  /** How long the server is asked to hold a watch. A watch that lasts a quarter longer counts as dead. */
  watchSeconds: number;
}

interface Position {
  version?: string;
  /** When the server accepted the current watch. */
  openedAt?: number;
}

const SHORT_WATCH_MS = 1000;
/** The server accepts some watches and refuses them seconds later, in an ERROR event. */
const LONG_WATCH_MS = 10_000;

/** A try that fails slowly has cost the server work, so its back-off reaches 30 s. After a quick failure it reaches 5 s. */
function pauseMs(failures: number, triedMs: number): number {
  return triedMs < SHORT_WATCH_MS ? backoffMs(failures, 100, 5000) : backoffMs(failures, 1000, 30_000);
}

/** Keeps a cache of one resource in step with the API server, through any fault, until it is told to stop. */
export class Informer<Raw extends KubeObject, View> {
  readonly #client: Client;
  readonly #log: Logger;
  readonly #options: InformerOptions<Raw, View>;
  readonly #stores: Map<string, Store<Raw, View>>;

  constructor(client: Client, log: Logger, options: InformerOptions<Raw, View>) {
    this.#client = client;
    this.#log = log.child({ resource: options.resource.plural });
    this.#options = options;
    const scopes = options.namespaces.length > 0 ? options.namespaces : [""];
    this.#stores = new Map(scopes.map((namespace) => [namespace, new Store(options)]));
  }

  group(group: string): View[] {
    return [...this.#stores.values()].flatMap((store) => store.group(group));
  }

  groups(): string[] {
    return [...this.#stores.values()].flatMap((store) => [...store.groups()]);
  }

  all(): View[] {
    return [...this.#stores.values()].flatMap((store) => [...store.groups()].flatMap((group) => store.group(group)));
  }

  remember(object: Raw): void {
    (this.#stores.get("") ?? this.#stores.get(object.metadata.namespace))?.remember(object);
  }

  /** Resolves once everything has been listed, and goes on watching. */
  async start(signal: AbortSignal): Promise<void> {
    const listed = [...this.#stores].map(
      ([namespace, store]) => new Promise<void>((resolve) => void this.#run(namespace, store, signal, resolve)),
    );
    await Promise.all(listed);
  }

  async #run(namespace: string, store: Store<Raw, View>, signal: AbortSignal, onListed: () => void): Promise<void> {
    const { resource, selectors } = this.#options;
    const path = pathOf(resource, namespace);
    const position: Position = {};
    let failures = 0;
    while (!signal.aborted) {
      const start = performance.now();
      position.openedAt = undefined;
      let isRefused = false;
      try {
        position.version ??= await store.replace(this.#client.pages<Raw>({ path, query: selectors, signal }));
        onListed();
        await this.#watch(path, store, position, signal);
      } catch (error) {
        if (signal.aborted) break;
        isRefused = error instanceof ApiError;
        // Our version is too old to resume from, or newer than a server that was restored from a backup.
        if (hasCode(error, 410) || /too large resource version/i.test(messageOf(error))) position.version = undefined;
        else this.#log.warn({ namespace, error: messageOf(error) }, "watch failed; trying again");
      }
      // Only a watch that lasted resets the back-off. Watches that end at once, even cleanly, would make the loop spin.
      const heldMs = performance.now() - (position.openedAt ?? Number.POSITIVE_INFINITY);
      failures = heldMs >= (isRefused ? LONG_WATCH_MS : SHORT_WATCH_MS) ? 0 : failures + 1;
      if (failures > 0) await pause(pauseMs(failures, performance.now() - start), signal);
    }
    onListed();
  }

  async #watch(path: string, store: Store<Raw, View>, position: Position, signal: AbortSignal): Promise<void> {
    const { selectors, watchSeconds } = this.#options;
    const query = {
      ...selectors,
      watch: true,
      allowWatchBookmarks: true,
      resourceVersion: position.version,
      timeoutSeconds: watchSeconds,
    };
    const response = await this.#client.open({ path, query, signal, deadlineMs: watchSeconds * 1250 });
    position.openedAt = performance.now();
    for await (const line of linesOf(response)) {
      const { type, object } = JSON.parse(line) as { type: string; object: Raw & { code?: number; message?: string } };
      if (type === "ERROR") throw new ApiError(object.code ?? 500, "WatchError", object.message ?? "");
      store.apply(type, object);
      position.version = object.metadata.resourceVersion;
    }
  }
}
