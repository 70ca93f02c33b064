import { describe, expect, it } from "vitest";
import { Store } from "../../../src/kube/store.ts";

describe("the cache", () => {
  const object = (name: string, version: number) => ({
    metadata: { name, namespace: "a", uid: name, resourceVersion: String(version) },
  });
  const fresh = () =>
    new Store<any, string>({
      view: ({ metadata }) => `${metadata.name}@${metadata.resourceVersion}`,
      groupOf: () => "all",
      onChange: () => {},
    });

  it("does not go back behind our own write", () => {
    const store = fresh();
    store.remember(object("x", 5));
    store.apply("MODIFIED", object("x", 3));
    store.apply("DELETED", object("x", 4));
    expect(store.group("all")).toEqual(["x@5"]);
  });

  it("does not bring back what the watch has reported as deleted", () => {
    const store = fresh();
    store.apply("DELETED", object("x", 6));
    store.remember(object("x", 5));
    expect(store.group("all")).toEqual([]);
  });

  it("follows a server that was restored from a backup", async () => {
    const store = fresh();
    for (const name of ["x", "lost"]) store.apply("ADDED", object(name, 90));
    await store.replace(ReadableStream.from([{ metadata: { resourceVersion: "7" }, items: [object("x", 2)] }]));
    expect(store.group("all")).toEqual(["x@2"]);
  });

  it("drops what a new list lacks, unless it was written after that list", async () => {
    const store = fresh();
    store.apply("ADDED", object("deleted", 1));
    store.remember(object("newer", 9));
    await store.replace(ReadableStream.from([{ metadata: { resourceVersion: "7" }, items: [object("listed", 2)] }]));
    expect(store.group("all")).toEqual(["newer@9", "listed@2"]);
  });
});
