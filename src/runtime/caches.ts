import type { Logger } from "pino";
import { managerOf } from "../api/gitops-manager.ts";
import type { Kind, StoredMetadata, StoredObject } from "../api/manifest.ts";
import type { Client } from "../kube/client.ts";
import { Informer, type InformerOptions } from "../kube/informer.ts";
import { type KubeObject, RESOURCES } from "../kube/resources.ts";
import { keyOf, namespaceOf } from "./queue-keys.ts";
import type { OperatorSettings } from "./settings.ts";

/** `canWait` marks one of many similar changes, such as an executor's, which are reconciled together after a delay. */
type Enqueue = (key: string, canWait?: boolean) => void;
type Listener<T> = (key: string, object: T, isDeleted: boolean, before?: T) => void;
type Watched<T extends StoredObject> = { informer: Informer<T, T>; listeners: Listener<T>[] };

/** Drops managedFields, which can be larger than all the rest. A status write needs the other metadata whole. */
function withoutManagedFields<T extends StoredObject>({ metadata, spec, status }: T): T {
  const { managedFields: _, ...rest } = metadata as StoredMetadata & { managedFields?: unknown };
  return { metadata: { ...rest, managedBy: managerOf(metadata) }, spec, status } as T;
}

/** The operator's informers. Controllers add theirs before `start`, and share the one of each kind. */
export class Caches {
  readonly #client: Client;
  readonly #log: Logger;
  readonly #settings: OperatorSettings;
  readonly #starts: ((signal: AbortSignal) => Promise<void> | void)[] = [];
  readonly #shared = new Map<unknown, unknown>();
  readonly #keyLists: (() => string[])[] = [];
  readonly #selectedNamespaces: Informer<KubeObject, true> | undefined;
  #enqueue: Enqueue | undefined;

  constructor(client: Client, log: Logger, settings: OperatorSettings) {
    this.#client = client;
    this.#log = log;
    this.#settings = settings;
    if (!settings.namespaceSelector || settings.namespaces.includes("")) return;
    this.#selectedNamespaces = this.watch<KubeObject, true>({
      resource: RESOURCES.Namespace,
      selectors: { labelSelector: settings.namespaceSelector },
      view: () => true,
      groupOf: ({ metadata }) => metadata.name,
      onChange: (namespace) => {
        for (const key of this.#keys()) if (namespaceOf(key) === namespace) this.enqueue(key);
      },
    });
  }

  /** Adds an informer over the served namespaces. `start` waits for its first list, unless it is optional. */
  watch<Raw extends KubeObject, View>(
    options: Omit<InformerOptions<Raw, View>, "namespaces" | "watchSeconds">,
    { isOptional = false } = {},
  ): Informer<Raw, View> {
    const { namespaces: listed, namespaceSelector, watchSeconds } = this.#settings;
    const namespaces = namespaceSelector || listed.includes("") ? [] : listed;
    const informer = new Informer(this.#client, this.#log, { ...options, namespaces, watchSeconds });
    this.#starts.push((signal) => (isOptional ? void informer.start(signal) : informer.start(signal)));
    return informer;
  }

  /** The one value under `id`, created on first use, so that controllers which need the same cache share it. */
  shared<T>(id: string, create: () => T): T {
    if (!this.#shared.has(id)) this.#shared.set(id, create());
    return this.#shared.get(id) as T;
  }

  #watched<T extends StoredObject>(kind: Kind<unknown, T>): Watched<T> {
    return this.shared(kind.plural, () => {
      const listeners: Listener<T>[] = [];
      const informer = this.watch<T, T>({
        resource: kind,
        view: withoutManagedFields,
        groupOf: ({ metadata }) => keyOf(kind, metadata),
        onChange: (...change) => {
          for (const listener of listeners) listener(...change);
        },
      });
      this.#keyLists.push(() => informer.groups());
      return { informer, listeners };
    });
  }

  /** A kind's objects, grouped by their queue keys. */
  objects<T extends StoredObject>(kind: Kind<unknown, T>): Informer<T, T> {
    return this.#watched(kind).informer;
  }

  onChange<T extends StoredObject>(kind: Kind<unknown, T>, listener: Listener<T>): void {
    this.#watched(kind).listeners.push(listener);
  }

  /** Under a namespace selector every namespace is watched, and only some are served. */
  serves(namespace: string): boolean {
    const selected = this.#selectedNamespaces;
    return !selected || this.#settings.namespaces.includes(namespace) || selected.group(namespace).length > 0;
  }

  served<T extends StoredObject>(kind: Kind<unknown, T>): T[] {
    return this.objects(kind)
      .all()
      .filter(({ metadata }) => this.serves(metadata.namespace));
  }

  async start(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#starts.map(async (start) => start(signal)));
  }

  /** Enqueues every object now. Until this is called, as on a standby replica, `enqueue` does nothing. */
  subscribe(enqueue: Enqueue): void {
    this.#enqueue = enqueue;
    for (const key of this.#keys()) enqueue(key);
  }

  get isSubscribed(): boolean {
    return !!this.#enqueue;
  }

  readonly enqueue: Enqueue = (key, canWait) => this.#enqueue?.(key, canWait);

  /** The kind with the fewest objects comes first, so that thousands of finished jobs do not delay a due schedule. */
  #keys(): string[] {
    const lists = this.#keyLists.map((keys) => keys());
    return lists.sort((a, b) => a.length - b.length).flat();
  }
}
