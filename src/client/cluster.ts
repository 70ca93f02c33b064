// One namespace of a cluster, and the operations that every kind has.
import { nearestName } from "../api/did-you-mean.ts";
import { groupOf, type Kind, type StoredObject } from "../api/manifest.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import type { ClusterChoice } from "../kube/choose-cluster.ts";
import type { Client } from "../kube/client.ts";
import { Credentials } from "../kube/credentials.ts";
import { type List, pathOf, type Resource } from "../kube/resources.ts";
import { linesOf } from "../kube/stream-lines.ts";
import { ApiClient } from "./api-client.ts";
import { Invalid, NotFound } from "./errors.ts";
import { RetryBudget } from "./retry.ts";

export interface ClusterOptions extends ClusterChoice {
  namespace?: string;
}

export interface OperationOptions {
  signal?: AbortSignal;
  /** Receives what a user should know although the operation goes on, such as an outage. */
  onNote?: (text: string) => void;
}

export type ListOptions = { selector?: string; allNamespaces?: boolean };

export interface Found<T extends StoredObject = StoredObject> {
  kind: Kind;
  object: T;
}

export const isKind = <T extends StoredObject>(found: Found, kind: Kind<unknown, T>): found is Found<T> =>
  found.kind === kind;

/** Finds a kind by its id, or by any name that kubectl takes for it. */
export function kindNamed(word: string, kinds: Kind[]): Kind {
  const asNameOf = (kind: Kind): string =>
    word
      .toLowerCase()
      .replace(`.${groupOf(kind)}`, "")
      .replace(/s$/, "")
      .replace(/^app$/, "application");
  const kind = kinds.find((each) => [each.id, each.kind.toLowerCase(), each.shortName].includes(asNameOf(each)));
  if (!kind) throw new Invalid(`${word} is not a kind; write one of ${kinds.map(({ id }) => id).join(", ")}.`);
  return kind;
}

export const missingCrd = ({ kind, optional }: Kind): NotFound =>
  new NotFound(
    `This cluster has no ${kind} CRD; ${optional?.howToServe ?? "install Firesteel"}, or name another with --context.`,
  );

/** For a `catch`, where a list that the user may not read counts as empty. */
export const noneIfForbidden = async (error: Error): Promise<never[]> =>
  hasCode(error, 403) ? [] : Promise.reject(error);

/** An optional kind's CRD may be another operator's, which has no such field. Its objects count only where the kind is named. */
const isSurelyOurs = ({ kind, object }: Found): boolean =>
  !kind.optional || "observedGeneration" in ((object.status as object | undefined) ?? {});

const WATCH_SECONDS = 300;

export class Cluster {
  readonly client: Client;
  readonly namespace: string;
  readonly kinds: Kind[];

  constructor(client: Client, namespace: string, kinds: Kind[]) {
    this.client = client;
    this.namespace = namespace;
    this.kinds = kinds;
  }

  /** Reads the kubeconfig, and sends no request. */
  static async open(kinds: Kind[], options: ClusterOptions = {}): Promise<Cluster> {
    const client = new ApiClient(new Credentials(options));
    const context = await client.credentials.context().catch((error) => Promise.reject(new Invalid(messageOf(error))));
    return new Cluster(client, options.namespace ?? context.namespace, kinds);
  }

  path(resource: Resource, ...rest: string[]): string {
    return pathOf(resource, this.namespace, ...rest);
  }

  async list<T extends StoredObject>(
    kind: Kind<unknown, T>,
    { selector, allNamespaces }: ListOptions = {},
  ): Promise<Found<T>[]> {
    const items = await this.client
      .list<T>(allNamespaces ? pathOf(kind) : this.path(kind), { labelSelector: selector })
      .catch((error: Error) => Promise.reject(hasCode(error, 404) ? missingCrd(kind) : error));
    return items.map((object) => ({ kind, object }));
  }

  /**
   * One list for each kind. Many users may read only the first kind, so a forbidden list of another kind is empty, and
   * so is that of an optional kind with no CRD.
   */
  listAll(options?: ListOptions): Promise<Found[][]> {
    return Promise.all(
      this.kinds.map((kind, at) =>
        this.list(kind, options).then(
          (list) => list.filter(isSurelyOurs),
          (error: Error) => {
            if (kind.optional && error instanceof NotFound) return [];
            return at > 0 ? noneIfForbidden(error) : Promise.reject(error);
          },
        ),
      ),
    );
  }

  /** The names of a kind's objects, from one request, for a caller that cannot wait. */
  async names(kind: Kind, deadlineMs: number): Promise<string[]> {
    const { items } = await this.client.json<List<StoredObject>>({ path: this.path(kind), deadlineMs });
    return items.map(({ metadata }) => metadata.name);
  }

  get<T extends StoredObject>(kind: Kind<unknown, T>, name: string): Promise<Found<T>> {
    return this.find(name, [kind]) as Promise<Found<T>>;
  }

  /** `target` is NAME or KIND/NAME. A kind that the user may not read is skipped, unless the user may read none. */
  async find(target: string, kinds = this.kinds): Promise<Found> {
    const slash = target.indexOf("/");
    const name = target.slice(slash + 1);
    const named = slash < 0 ? undefined : kindNamed(target.slice(0, slash), this.kinds);
    const anyOf = (some: Kind[], suffix = ""): string => some.map(({ id }) => id + suffix).join(" or ");
    if (named && !kinds.includes(named))
      throw new Invalid(`This command is not for a ${named.kind}; name one ${anyOf(kinds)}.`);
    const asked = named ? [named] : kinds;
    const answers = await Promise.allSettled(
      asked.map(async (kind) => {
        const object = await this.client.find<StoredObject>(this.path(kind, name || "-"));
        return object ? [{ kind, object }] : [];
      }),
    );
    const failures = answers.flatMap((answer) => (answer.status === "rejected" ? [answer.reason as Error] : []));
    const failure = failures.length === asked.length ? failures[0] : failures.find((error) => !hasCode(error, 403));
    if (failure) throw failure;
    const all = answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
    const found = named ? all : all.filter(isSurelyOurs);
    const foundKinds = found.map(({ kind }) => kind);
    if (found.length > 1)
      throw new Invalid(`Several things are named ${name}; write ${anyOf(foundKinds, `/${name}`)}.`);
    if (found[0]) return found[0];
    if (all[0])
      throw new NotFound(
        `The ${all[0].kind.kind} ${name} is another operator's, or none serves it yet; write ${all[0].kind.id}/${name} if you mean it.`,
      );
    const others = asked[0] ? await this.list(asked[0]).catch(noneIfForbidden) : [];
    const names = others.map(({ object }) => object.metadata.name);
    const meant = names.find((other) => name === `${other}-driver`) ?? nearestName(name, names);
    const next = meant ? `did you mean ${meant}?` : "`firesteel list -A` shows what there is.";
    const nouns = asked.filter(({ optional }) => !optional || asked.length <= 2).map(({ id, noun = id }) => noun);
    throw new NotFound(`There is no ${nouns.join(" or ")} ${name} in the namespace ${this.namespace}; ${next}`);
  }

  /** With the uid, the patch fails on a later object of the same name. */
  async patch<T extends StoredObject>(
    { kind, object }: Found<T>,
    changes: { metadata?: object; spec?: object },
  ): Promise<Found<T>> {
    const { name, uid } = object.metadata;
    const body = { ...changes, metadata: { ...changes.metadata, uid } };
    return { kind, object: await this.client.json<T>({ method: "PATCH", path: this.path(kind, name), body }) };
  }

  async apply(
    body: { apiVersion: string; kind: string; metadata: { name: string; namespace?: string } },
    fieldManager: string,
    force?: boolean,
  ): Promise<void> {
    const { apiVersion, kind, metadata } = body;
    const path = pathOf({ apiVersion, plural: `${kind.toLowerCase()}s` }, metadata.namespace, metadata.name);
    await this.client.text({ method: "PATCH", isApply: true, path, query: { fieldManager, force }, body });
  }

  /** With `Foreground`, the object stays until its pods and uploads are deleted. */
  delete({ kind, object }: Found, policy?: "Foreground"): Promise<void> {
    return this.client.delete(this.path(kind, object.metadata.name), { uid: object.metadata.uid }, policy);
  }

  /** Yields each version of an object, through any outage, until the object is deleted or `signal` aborts. */
  async *versions<T extends StoredObject>(
    { kind, object }: Found<T>,
    signal: AbortSignal,
    onOutage?: (message: string) => void,
  ): AsyncGenerator<T> {
    const { name, uid } = object.metadata;
    const request = { path: this.path(kind), query: { fieldSelector: `metadata.name=${name}` }, signal };
    const budget = new RetryBudget();
    for (let isDown = false; !signal.aborted; await pause(isDown ? 2000 : 100, signal)) {
      try {
        const list = await this.client.json<List<T>>(request);
        const [current] = list.items;
        isDown = false;
        if (current?.metadata.uid !== uid) return;
        yield current;
        const { resourceVersion } = list.metadata;
        const query = { ...request.query, watch: true, resourceVersion, timeoutSeconds: WATCH_SECONDS };
        const watch = await this.client.open({ ...request, query, deadlineMs: WATCH_SECONDS * 1250 });
        budget.served();
        for await (const line of linesOf(watch)) {
          const event = JSON.parse(line) as { type: string; object: T };
          if (event.type === "ERROR") break;
          yield event.object;
          if (event.type === "DELETED") return;
        }
      } catch (error) {
        if (!budget.allowsRetry(error)) throw error;
        if (!isDown && !signal.aborted) onOutage?.(messageOf(error));
        isDown = true;
      }
    }
  }

  /** The first version that passes the test, or undefined if the object is deleted or `signal` aborts first. */
  async until<T extends StoredObject>(
    found: Found<T>,
    test: (object: T) => unknown,
    signal: AbortSignal,
  ): Promise<T | undefined> {
    for await (const version of this.versions(found, signal)) if (test(version)) return version;
    return undefined;
  }
}
