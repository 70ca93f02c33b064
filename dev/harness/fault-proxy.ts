import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import type { OperatorAccess } from "./install.ts";

export interface Call {
  method: string;
  url: URL;
  isWatch: boolean;
  /** A write to anything but an event. */
  isWrite: boolean;
}

/**
 * What to do instead of forwarding a call: answer with this code, error or text, never answer, or forward the call and
 * then run `afterwards` without returning the answer.
 */
export type Fault =
  number | { code: number; reason?: string; message: string } | { text: string } | "hang" | { afterwards(): void };

/** Stands between an operator and the real API server, on loopback. */
export class FaultProxy {
  readonly calls: Call[] = [];
  inject: (call: Call) => Fault | undefined = () => undefined;
  readonly #upstream: OperatorAccess;
  readonly #agent: https.Agent;
  readonly #server = http.createServer(
    (request, response) => void this.#handle(request, response).catch(() => response.destroy()),
  );
  readonly #watches = new Map<http.ServerResponse, http.IncomingMessage>();

  constructor(upstream: OperatorAccess) {
    this.#upstream = upstream;
    this.#agent = new https.Agent({ keepAlive: true, ca: Buffer.from(upstream.authority ?? "", "base64") });
  }

  async start(): Promise<OperatorAccess> {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    return { server: `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`, token: this.#upstream.token };
  }

  stop(): void {
    this.#server.close().closeAllConnections();
    this.#agent.destroy();
  }

  resetConnections(): void {
    this.#server.closeAllConnections();
  }

  /** Breaks every open watch: resets its connection, expires its resourceVersion, or leaves it open and silent. */
  breakWatches(how: "reset" | "expire" | "silence"): void {
    for (const [response, answer] of this.#watches) {
      this.#watches.delete(response);
      answer.unpipe(response);
      if (how === "reset") response.destroy();
      if (how === "expire")
        response.end(
          `${JSON.stringify({ type: "ERROR", object: { code: 410, message: "too old resource version" } })}\n`,
        );
    }
  }

  async #handle(request: http.IncomingMessage, response: http.ServerResponse): Promise<void> {
    const url = new URL(request.url ?? "", this.#upstream.server);
    const method = request.method ?? "";
    const call = {
      method,
      url,
      isWatch: url.searchParams.has("watch"),
      isWrite: method !== "GET" && !url.pathname.endsWith("/events"),
    };
    const body = Buffer.concat((await request.toArray()) as Buffer[]);
    this.calls.push(call);
    const fault = this.inject(call);
    if (fault === "hang") return;
    if (typeof fault === "object" && "text" in fault) return void response.end(fault.text);
    if (typeof fault === "number" || (fault && "code" in fault)) {
      const refusal = typeof fault === "number" ? { code: fault, message: "an injected fault" } : fault;
      response.writeHead(refusal.code, { "retry-after": "1" }).end(JSON.stringify(refusal));
      return;
    }
    // Like `kubectl proxy`, this proxy adds the credentials, since no client sends them over plain HTTP.
    const { host: _, ...given } = request.headers;
    const headers = { ...given, authorization: `Bearer ${this.#upstream.token}` };
    const upstream = https.request(url, { method, headers, agent: this.#agent }).on("error", () => response.destroy());
    const [answer] = (await once(upstream.end(body), "response")) as [http.IncomingMessage];
    if (fault) {
      await answer.toArray();
      return fault.afterwards();
    }
    if (call.isWatch) this.#watches.set(response, answer);
    answer.on("error", () => response.destroy());
    response.on("close", () => {
      this.#watches.delete(response);
      if (!answer.complete) answer.destroy();
    });
    response.writeHead(answer.statusCode ?? 500, { "content-type": "application/json" }).flushHeaders();
    answer.pipe(response);
  }
}
