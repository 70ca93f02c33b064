/** The last state of deleted objects, kept by key until a pass has seen it. */
export class RecentlyDeleted<View extends { uid: string; gone?: boolean }> {
  readonly #views = new Map<string, View[]>();

  add(key: string, view: View): void {
    const views = this.#views.get(key) ?? [];
    views.push({ ...view, gone: true });
    this.#views.set(key, views);
  }

  /** Gives these together with those that are present, and what to call once a pass has dealt with them. */
  with(key: string, present: View[]): { all: View[]; forget: () => void } {
    const departed = [...(this.#views.get(key) ?? [])];
    const forget = (): void => {
      const later = this.#views.get(key)?.slice(departed.length) ?? [];
      if (later.length > 0) this.#views.set(key, later);
      else this.#views.delete(key);
    };
    const uids = new Set(present.map(({ uid }) => uid));
    return { all: [...departed.filter(({ uid }) => !uids.has(uid)), ...present], forget };
  }
}
