import type { StoredApplication } from "../../api/application.ts";
import { namespaceOf } from "../../runtime/queue-keys.ts";
import { admitted, type Place, placeOf } from "./namespace-queue.ts";

/** Each namespace's unfinished applications, under a cap on how many may run. With no cap it holds nothing. */
export class Lines {
  readonly limit: number;
  readonly #wake: (key: string) => void;
  readonly #places = new Map<string, Map<string, Place>>();
  readonly #entering = new Set<string>();

  constructor(limit: number, wake: (key: string) => void) {
    this.limit = limit;
    this.#wake = wake;
  }

  /** `app` is absent once it is deleted. */
  update(key: string, app: StoredApplication | undefined): void {
    if (!this.limit) return;
    const namespace = namespaceOf(key);
    const line = this.#places.get(namespace) ?? new Map<string, Place>();
    const [before, place] = [line.get(key), app && placeOf(key, app)];
    if (place) this.#places.set(namespace, line.set(key, place));
    else if (line.delete(key) && line.size === 0) this.#places.delete(namespace);
    const hasMadeRoom = before && (!place || place.ticket > before.ticket || (before.hasDriver && !place.hasDriver));
    if (hasMadeRoom) this.#wakeNext(key);
  }

  /** Whether it is this application's turn. If so, the place is its own until `leave`. */
  enter(key: string): boolean {
    if (!this.limit) return true;
    if (!this.#next(key).some((place) => place.key === key)) return false;
    this.#entering.add(key);
    return true;
  }

  leave(key: string): void {
    if (this.#entering.delete(key)) this.#wakeNext(key);
  }

  #next(key: string): Place[] {
    return admitted([...(this.#places.get(namespaceOf(key))?.values() ?? [])], this.limit, this.#entering);
  }

  #wakeNext(key: string): void {
    for (const next of this.#next(key)) if (next.isQueued && next.key !== key) this.#wake(next.key);
  }
}
