import type { KubeObject, List } from "./resources.ts";

export interface StoreOptions<Raw, View> {
  /** Cuts an object down to the fields that are read. Undefined leaves it out. `before` is the last view of that name. */
  view(object: Raw, before?: View): View | undefined;
  /** The index key under which `group` finds the object. */
  groupOf(object: Raw): string;
  onChange(group: string, view: View, isDeleted: boolean, before?: View): void;
}

interface Entry<View> {
  version: number;
  group: string;
  view: View;
}

const keyOf = ({ metadata }: KubeObject): string => `${metadata.namespace}/${metadata.name}`;
const versionOf = ({ metadata }: KubeObject): number => Number(metadata.resourceVersion);

/** The cache behind one watch. It never goes back to an older version, so it can take our own writes before the watch does. */
export class Store<Raw extends KubeObject, View> {
  readonly #options: StoreOptions<Raw, View>;
  readonly #entries = new Map<string, Entry<View>>();
  readonly #groups = new Map<string, Set<Entry<View>>>();
  /** The watch has delivered everything up to this version. */
  #watchedVersion = 0;

  constructor(options: StoreOptions<Raw, View>) {
    this.#options = options;
  }

  group(group: string): View[] {
    return Array.from(this.#groups.get(group) ?? [], ({ view }) => view);
  }

  groups(): Iterable<string> {
    return this.#groups.keys();
  }

  /** Stores the answer to a write of ours, unless the watch is past that version: the object may be deleted by then. */
  remember(object: Raw): void {
    if (versionOf(object) > this.#watchedVersion) this.#put(object);
  }

  apply(type: string, object: Raw): void {
    this.#watchedVersion = Math.max(this.#watchedVersion, versionOf(object));
    if (type === "ADDED" || type === "MODIFIED") return this.#put(object);
    const entry = type === "DELETED" && this.#entries.get(keyOf(object));
    if (entry && entry.version <= versionOf(object))
      this.#drop(keyOf(object), entry, this.#options.view(object, entry.view));
  }

  /** Takes a full list page by page. A list that breaks off drops nothing. */
  async replace(pages: AsyncIterable<List<Raw>>): Promise<string> {
    const listed = new Set<string>();
    let version = "0";
    for await (const page of pages) {
      version = page.metadata.resourceVersion;
      // A list is never older than the watch before it, unless the server was restored from a backup.
      if (Number(version) < this.#watchedVersion) {
        this.#watchedVersion = 0;
        for (const entry of this.#entries.values()) entry.version = 0;
      }
      for (const object of page.items) {
        listed.add(keyOf(object));
        this.#put(object);
      }
    }
    this.#watchedVersion = Number(version);
    for (const [key, entry] of this.#entries)
      if (!listed.has(key) && entry.version <= this.#watchedVersion) this.#drop(key, entry);
    return version;
  }

  #put(object: Raw): void {
    const key = keyOf(object);
    const old = this.#entries.get(key);
    if (old && old.version >= versionOf(object)) return;
    const view = this.#options.view(object, old?.view);
    const group = this.#options.groupOf(object);
    if (old && (view === undefined || old.group !== group)) this.#drop(key, old);
    if (view === undefined) return;
    const entry = { version: versionOf(object), group, view };
    const members = this.#groups.get(group) ?? new Set();
    if (old) members.delete(old);
    this.#entries.set(key, entry);
    this.#groups.set(group, members.add(entry));
    this.#options.onChange(group, view, false, old?.view);
  }

  #drop(key: string, entry: Entry<View>, last = entry.view): void {
    const members = this.#groups.get(entry.group);
    this.#entries.delete(key);
    members?.delete(entry);
    if (members?.size === 0) this.#groups.delete(entry.group);
    this.#options.onChange(entry.group, last, true);
  }
}
