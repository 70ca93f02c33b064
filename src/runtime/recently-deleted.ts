/** The last state of deleted objects, kept under their owner's queue key until a reconcile has seen it. */
export class RecentlyDeleted<View extends { uid: string; isDeleted?: boolean }> {
  readonly #views = new Map<string, View[]>();

  add(key: string, view: View): void {
    const views = this.#views.get(key) ?? [];
    views.push({ ...view, isDeleted: true });
    this.#views.set(key, views);
  }

  forget(key: string): undefined {
    this.#views.delete(key);
  }

  /** Calls `reconcile` with the deleted objects and the present ones. If it succeeds, those deleted ones are dropped. */
  async consume<T>(key: string, present: View[], reconcile: (all: View[]) => Promise<T>): Promise<T> {
    const deleted = [...(this.#views.get(key) ?? [])];
    const uids = new Set(present.map(({ uid }) => uid));
    const result = await reconcile([...deleted.filter(({ uid }) => !uids.has(uid)), ...present]);
    const later = this.#views.get(key)?.slice(deleted.length) ?? [];
    if (later.length > 0) this.#views.set(key, later);
    else this.forget(key);
    return result;
  }
}
