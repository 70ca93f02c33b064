// One namespace of a cluster, as the commands use it.
import { APPLICATION, type StoredApplication } from "../api/application.ts";
import { CONNECT, type StoredConnect } from "../api/connect.ts";
import { nearestName } from "../api/did-you-mean.ts";
import type { Kind } from "../api/manifest.ts";
import { SCHEDULE, type StoredSchedule } from "../api/schedule.ts";
import type { ClusterFlags } from "../cli/cluster-flags.ts";
import { kindNamed, wordFor } from "./kind-names.ts";
import { KINDS } from "../controllers/kinds.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { pause } from "../kube/backoff.ts";
import { Client, type Query } from "../kube/client.ts";
import { Credentials } from "../kube/credentials.ts";
import { linesOf } from "../kube/lines.ts";
import { type List, pathOf, type Resource } from "../kube/resources.ts";
import { RetryBudget } from "./retry.ts";

type Stored = StoredApplication | StoredSchedule | StoredConnect;

export interface Found<T extends Stored = Stored> {
  kind: Kind;
  object: T;
}

const WATCH_SECONDS = 300;

export class Cluster {
  readonly client: Client;
  readonly namespace: string;
  /** What a later command needs, to reach the same place. */
  readonly flags: string;

  constructor(client: Client, namespace: string, flags: string) {
    this.client = client;
    this.namespace = namespace;
    this.flags = flags;
  }

  static async open(flags: ClusterFlags): Promise<Cluster> {
    const client = new Client(new Credentials(flags));
    const context = await client.credentials.context();
    const namespace = flags.namespace ?? context.namespace;
    const given = {
      "-n": namespace,
      // Without one, a later command would reach the current context's cluster, and not the server that was named.
      "--context": (flags.context || flags.server) && !context.isInPod && (context.name ?? "CONTEXT"),
      "--kubeconfig": flags.kubeconfig,
    };
    return new Cluster(
      client,
      namespace,
      Object.entries(given)
        .filter(([, value]) => value)
        .flat()
        .join(" "),
    );
  }

  path(resource: Resource, ...rest: string[]): string {
    return pathOf(resource, this.namespace, ...rest);
  }

  async list<T extends Stored>(kind: Kind, query: Query = {}, isEverywhere = false): Promise<Found<T>[]> {
    const items = await this.client
      .list<T>(pathOf(kind, isEverywhere ? undefined : this.namespace), query)
      .catch((error: unknown) => {
        throw hasCode(error, 404)
          ? new Error(`This cluster has no ${kind.kind} CRD; install Firesteel, or name another with --context.`)
          : error;
      });
    return items.map((object) => ({ kind, object }));
  }

  /** `target` is NAME or KIND/NAME. A kind that the user may not read is passed over, unless all are. */
  async find<T extends Stored>(target: string, kinds: Kind[] = KINDS): Promise<Found<T>> {
    const slash = target.indexOf("/");
    const name = target.slice(slash + 1);
    const named = slash < 0 ? undefined : kindNamed(target.slice(0, slash));
    const words = kinds.map(wordFor).join(" or ");
    if (named && !kinds.includes(named)) throw new Error(`This command is not for a ${named.kind}; name one ${words}.`);
    const asked = named ? [named] : kinds;
    const answers = await Promise.allSettled(
      asked.map(async (kind) => ({ kind, object: await this.client.find<T>(this.path(kind, name || "-")) })),
    );
    const failures = answers.flatMap((answer) => (answer.status === "rejected" ? [answer.reason as Error] : []));
    const failure = failures.length === asked.length ? failures[0] : failures.find((error) => !hasCode(error, 403));
    if (failure) throw failure;
    const found = answers.flatMap((answer) =>
      answer.status === "fulfilled" && answer.value.object ? [answer.value as Found<T>] : [],
    );
    if (found.length > 1)
      throw new Error(
        `Several things are named ${name}; write ${found.map(({ kind }) => `${wordFor(kind)}/${name}`).join(" or ")}.`,
      );
    if (found[0]) return found[0];
    const others = await this.list(asked[0] ?? APPLICATION).catch((error: unknown) =>
      hasCode(error, 403) ? [] : Promise.reject(error as Error),
    );
    const names = others.map(({ object }) => object.metadata.name);
    const meant = names.find((other) => name === `${other}-driver`) ?? nearestName(name, names);
    const next = meant ? `did you mean ${meant}?` : "`firesteel list -A` shows what there is.";
    throw new Error(
      `There is no ${asked.map(wordFor).join(" or ")} ${name} in the namespace ${this.namespace}; ${next}`,
    );
  }

  /** What has a driver: an application, a Connect server, or a schedule's last run. */
  async findRun(target: string): Promise<{ name: string; status: StoredApplication["status"]; found: Found }> {
    const found = await this.find(target);
    const { name } = found.object.metadata;
    if (found.kind === APPLICATION) return { name, found, status: (found.object as StoredApplication).status };
    if (found.kind === CONNECT)
      return { name, found, status: (found.object as StoredConnect).status?.firesteel?.application };
    const last = (found.object as StoredSchedule).status?.lastRunName;
    if (!last)
      throw new Error(`The ${wordFor(SCHEDULE)} ${name} has not run yet; \`firesteel run-now ${name}\` starts a run.`);
    return this.findRun(`${wordFor(APPLICATION)}/${last}`);
  }

  /** The uid makes it fail on a namesake. */
  patch<T extends Stored>({ kind, object }: Found<T>, changes: { metadata?: object; spec?: object }): Promise<T> {
    const { name, uid } = object.metadata;
    return this.client.json<T>({
      method: "PATCH",
      path: this.path(kind, name),
      body: { ...changes, metadata: { ...changes.metadata, uid } },
    });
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

  remove({ kind, object }: Found, policy?: "Foreground"): Promise<void> {
    return this.client.delete(this.path(kind, object.metadata.name), { uid: object.metadata.uid }, policy);
  }

  /** Each version of an object from the one given, through any outage. It ends when the object is gone, or on `signal`. */
  async *versions<T extends Stored>(
    { kind, object }: Found<T>,
    signal: AbortSignal,
    onOutage?: (why: string) => void,
  ): AsyncGenerator<T> {
    const { name, uid } = object.metadata;
    const request = { path: this.path(kind), query: { fieldSelector: `metadata.name=${name}` }, signal };
    const patience = new RetryBudget();
    for (let isDown = false; !signal.aborted; await pause(isDown ? 2000 : 100, signal)) {
      try {
        const {
          items: [current],
          metadata: { resourceVersion },
        } = await this.client.json<List<T>>(request);
        isDown = false;
        if (current?.metadata.uid !== uid) return;
        yield current;
        const query = { ...request.query, watch: true, resourceVersion, timeoutSeconds: WATCH_SECONDS };
        const watch = await this.client.open({ ...request, query, deadlineMs: WATCH_SECONDS * 1250 });
        patience.served();
        for await (const line of linesOf(watch)) {
          const event = JSON.parse(line) as { type: string; object: T };
          if (event.type === "ERROR") break;
          yield event.object;
          if (event.type === "DELETED") return;
        }
      } catch (error) {
        if (!patience.bears(error)) throw error;
        if (!isDown && !signal.aborted) onOutage?.(messageOf(error));
        isDown = true;
      }
    }
  }

  /** The first version that passes the test, or undefined if it is deleted or `signal` comes first. */
  async until<T extends Stored>(
    found: Found<T>,
    test: (object: T) => unknown,
    signal: AbortSignal,
  ): Promise<T | undefined> {
    for await (const version of this.versions(found, signal)) if (test(version)) return version;
    return undefined;
  }
}
