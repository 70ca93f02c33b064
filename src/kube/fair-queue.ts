/** Items in the order of their arrival within each namespace, and namespaces in turn, so that a flood in one holds up no other. */
export class FairQueue<T> {
  /** In the order of their turns. */
  readonly #lines = new Map<string, T[]>();
  #size = 0;

  get size(): number {
    return this.#size;
  }

  push(namespace: string, item: T): void {
    const line = this.#lines.get(namespace) ?? [];
    line.push(item);
    this.#lines.set(namespace, line);
    this.#size += 1;
  }

  shift(): T | undefined {
    const [first] = this.#lines;
    if (!first) return undefined;
    const [namespace, line] = first;
    this.#lines.delete(namespace);
    if (line.length > 1) this.#lines.set(namespace, line);
    this.#size -= 1;
    return line.shift();
  }

  /** Makes room at the cost of the namespace that has the most waiting. */
  dropFromLongest(): void {
    const [namespace, line] = [...this.#lines].reduce((longest, next) =>
      next[1].length > longest[1].length ? next : longest,
    );
    line.pop();
    if (line.length === 0) this.#lines.delete(namespace);
    this.#size -= 1;
  }
}
