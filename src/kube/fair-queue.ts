/**
 * A queue in which namespaces take turns, so that a flood in one namespace holds up no other. Within a namespace, items
 * leave in the order of their arrival. An item that is already waiting is not added again.
 */
export class FairQueue<T> {
  /** In the order of the namespaces' turns. */
  readonly #byNamespace = new Map<string, Set<T>>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** The namespaces with items, next turn first. A loop over them meets a namespace again after `take` from it. */
  namespaces(): Iterable<string> {
    return this.#byNamespace.keys();
  }

  push(namespace: string, item: T): void {
    const items = this.#byNamespace.get(namespace) ?? new Set<T>();
    if (!items.has(item)) this.#size += 1;
    this.#byNamespace.set(namespace, items.add(item));
  }

  /** Takes a namespace's oldest item, and sends the namespace to the back. */
  take(namespace: string): T | undefined {
    const items = this.#byNamespace.get(namespace) ?? new Set<T>();
    const [item] = items;
    this.#size -= Number(items.delete(item as T));
    this.#byNamespace.delete(namespace);
    if (items.size > 0) this.#byNamespace.set(namespace, items);
    return item;
  }

  shift(): T | undefined {
    const [next = ""] = this.namespaces();
    return this.take(next);
  }

  /** Makes room by dropping the newest item of the namespace that has the most waiting. */
  dropFromLongest(): void {
    const [namespace, items] = [...this.#byNamespace].reduce((a, b) => (b[1].size > a[1].size ? b : a));
    this.#size -= Number(items.delete([...items].at(-1) as T));
    if (items.size === 0) this.#byNamespace.delete(namespace);
  }
}
