import http from "node:http";
import https from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { ApiError, errorOf, hasCode, ignoreCodes, messageOf } from "./api-error.ts";
import { type Connection, Credentials } from "./credentials.ts";
import { type KubeObject, type List, pathPart } from "./resources.ts";

export type Query = Record<string, string | number | boolean | undefined>;

export interface Request {
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  query?: Query;
  body?: object;
  /** Makes a PATCH a server-side apply. */
  isApply?: boolean;
  /** From the request to the last byte of its answer. */
  deadlineMs?: number;
  signal?: AbortSignal;
}

const DEADLINE_MS = 20_000;
const MAX_TRIES = 4;
const PAGE_SIZE = 500;
/** A full page of the largest objects is longer than any string can be, so a page past this length is asked for in parts. */
const MAX_PAGE_LENGTH = 32 * 1024 ** 2;
/** The reason for a request on a pooled connection that the server had closed, as a restarting server does. */
const STALE = "StaleConnection";

/** A custom resource takes no strategic patch. */
const patchType = (path: string, isApply = false): string =>
  isApply
    ? "application/apply-patch+yaml"
    : `application/${path.startsWith("/api/") ? "strategic-" : ""}merge-patch+json`;

/** Reading stops once the text is longer than `maxLength`. */
async function textOf(response: http.IncomingMessage, maxLength = Number.POSITIVE_INFINITY): Promise<string> {
  let text = "";
  try {
    for await (const chunk of response.setEncoding("utf8")) {
      text += chunk as string;
      if (text.length > maxLength) break;
    }
  } catch (error) {
    throw new ApiError(0, "NoAnswer", `the API server's answer broke off (${messageOf(error)})`);
  }
  return text;
}

/** The seconds to wait before sending a request again, if the refusal shows that the server did nothing with it. */
function retrySeconds(response: http.IncomingMessage, error: ApiError, isRead: boolean): number | undefined {
  const retryAfter = Number(response.headers["retry-after"]);
  // A server that is starting or stopping answers 503 with a time, or has admission refuse with another code.
  const isNotReady = error.code === 503 && (response.statusCode === 503 ? isRead && retryAfter > 0 : !!error.reason);
  return response.statusCode === 429 || isNotReady ? Math.min(retryAfter || 1, 30) : undefined;
}

/** Plain JSON over pooled connections. Unlike the library's typed client, it drops no field that it does not know. */
export class Client {
  readonly credentials: Credentials;
  /** Called with every answer, for metrics. */
  onAnswer: (method: string, code: number, seconds: number) => void = () => {};

  /** Called just before each write, so that a replica that has lost the lease writes nothing. */
  mayWrite: () => boolean = () => true;

  /** The rate limit. It is awaited before each request except a watch. */
  awaitTurn: (() => Promise<void>) | undefined;

  constructor(credentials = new Credentials()) {
    this.credentials = credentials;
  }

  #send(
    { server, options }: Connection,
    { method = "GET", path, query = {}, body, isApply, deadlineMs = DEADLINE_MS, signal }: Request,
  ): Promise<http.IncomingMessage> {
    if (method !== "GET" && !this.mayWrite()) throw new ApiError(0, "NotLeading", "this replica no longer leads");
    const pairs = Object.entries(query).flatMap(([name, value]) =>
      value === undefined ? [] : [`${name}=${encodeURIComponent(value)}`],
    );
    const payload = body && Buffer.from(JSON.stringify(body));
    const headers = {
      ...options.headers,
      "user-agent": "firesteel",
      ...(payload && {
        "content-type": method === "PATCH" ? patchType(path, isApply) : "application/json",
        "content-length": payload.length,
      }),
    };
    const target = server.pathname.replace(/(?<!\/)\/+$/, "") + path + (pairs.length > 0 ? `?${pairs.join("&")}` : "");
    const transport = server.protocol === "http:" ? http : https;
    const start = performance.now();
    return new Promise((resolve, reject) => {
      const request = transport.request(server, { ...options, method, path: target, headers, signal });
      const fail = (why: string | undefined, reason = "NoAnswer"): void =>
        reject(new ApiError(0, reason, `the API server did not answer (${why})`));
      const deadline = setTimeout(() => {
        const why = `no answer in ${deadlineMs / 1000} s`;
        // A request that still waits for a proxy's tunnel reports no error when it is destroyed.
        fail(why);
        request.destroy(new Error(why));
      }, deadlineMs);
      request.on("close", () => clearTimeout(deadline));
      request.on("response", (response) => {
        this.onAnswer(method, response.statusCode ?? 0, (performance.now() - start) / 1000);
        resolve(response);
      });
      request.on("error", (error: NodeJS.ErrnoException) => {
        if (!signal?.aborted) this.onAnswer(method, 0, (performance.now() - start) / 1000);
        clearTimeout(deadline);
        fail(error.message || error.code, request.reusedSocket && error.code === "ECONNRESET" ? STALE : undefined);
      });
      request.end(payload);
    });
  }

  /** Gives a successful answer as a stream. It tries again only where the server is known to have done nothing. */
  async open(request: Request): Promise<http.IncomingMessage> {
    const isRead = (request.method ?? "GET") === "GET";
    for (let tries = 1; ; tries++) {
      if (this.awaitTurn && !request.query?.watch) await this.awaitTurn();
      const connection = await this.credentials.connection();
      const response = await this.#send(connection, request).catch((error: ApiError) => {
        if (error.reason !== STALE || !isRead || tries === MAX_TRIES) throw error;
      });
      if (!response) continue;
      const code = response.statusCode ?? 0;
      if (code < 300) return response;
      const error = errorOf(code, await textOf(response), request.path);
      if (code === 401) this.credentials.forget(connection);
      if (code === 401 && tries === 1) continue;
      const seconds = retrySeconds(response, error, isRead);
      if (seconds === undefined || tries === MAX_TRIES) throw error;
      await sleep(seconds * 1000 * (1 + Math.random() / 4), undefined, { signal: request.signal });
    }
  }

  async text(request: Request): Promise<string> {
    return textOf(await this.open(request));
  }

  async json<T = KubeObject>(request: Request): Promise<T> {
    return JSON.parse(await this.text(request)) as T;
  }

  /** The object, or undefined if there is none. */
  find<T = KubeObject>(path: string): Promise<T | undefined> {
    return this.json<T>({ path }).catch(ignoreCodes(404));
  }

  /** Creates an object in a collection, or gives the one that already has its name. */
  async createOrFind<T = KubeObject>(path: string, name: string, body: object): Promise<{ object: T; isNew: boolean }> {
    try {
      return { object: await this.json<T>({ method: "POST", path, body }), isNew: true };
    } catch (error) {
      // Admission runs before the name is checked, so a quota that our own earlier create used up answers 403.
      const object = hasCode(error, 403, 409) && (await this.find<T>(`${path}/${pathPart(name)}`));
      if (!object) throw error;
      return { object, isNew: false };
    }
  }

  async *pages<T>(request: Request): AsyncGenerator<List<T>> {
    let next: string | undefined;
    for (let limit = PAGE_SIZE; ; ) {
      const query = { ...request.query, limit, continue: next };
      const maxLength = limit > 1 ? MAX_PAGE_LENGTH : Number.POSITIVE_INFINITY;
      const text = await textOf(await this.open({ deadlineMs: 60_000, ...request, query }), maxLength);
      if (text.length > maxLength) {
        limit = Math.ceil(limit / 8);
        continue;
      }
      const page = JSON.parse(text) as List<T>;
      yield page;
      next = page.metadata.continue;
      if (!next) return;
      if (text.length < MAX_PAGE_LENGTH / 4) limit = Math.min(2 * limit, PAGE_SIZE);
    }
  }

  async list<T = KubeObject>(path: string, query: Query): Promise<T[]> {
    const items: T[] = [];
    for await (const page of this.pages<T>({ path, query })) items.push(...page.items);
    return items;
  }

  /** Deletes the object that the preconditions name. If that object is already deleted or has been replaced, there is nothing to do. */
  async delete(
    path: string,
    preconditions: { uid: string; resourceVersion?: string },
    propagationPolicy: "Background" | "Foreground" = "Background",
  ): Promise<void> {
    const body = { preconditions, propagationPolicy };
    await this.text({ method: "DELETE", path, body }).catch(ignoreCodes(404, 409));
  }
}
