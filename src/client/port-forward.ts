// A port on localhost that leads to a pod's, through the API server.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import type { WebSocket } from "ws";
import { messageOf } from "../kube/api-error.ts";
import { pathOf, RESOURCES } from "../kube/resources.ts";
import type { Cluster, OperationOptions } from "./cluster.ts";
import { Conflict, Forbidden } from "./errors.ts";
import { neverAborted } from "./retry.ts";

export interface PodPort {
  podName: string;
  port: number;
  namespace?: string;
}

export interface ForwardOptions extends OperationOptions {
  /** The local port. By default it is the pod's own if that is free, or else any. */
  port?: number;
}

/** The tunnel has two channels, and the other one carries errors. */
const DATA_CHANNEL = 0;
const PING_MS = 20_000;

async function dial(cluster: Cluster, { podName, port, namespace = cluster.namespace }: PodPort): Promise<WebSocket> {
  const { WebSocket } = await import("ws");
  const { server, options } = await cluster.client.credentials.connection();
  const url = `${server.href.replace(/^http/, "ws").replace(/(?<!\/)\/+$/, "")}${pathOf(RESOURCES.Pod, namespace, podName, "portforward")}?ports=${port}`;
  return new WebSocket(url, "v4.channel.k8s.io", {
    ...options,
    headers: options.headers as Record<string, string>,
    handshakeTimeout: 20_000,
  });
}

/** Each message begins with its channel, and each channel's first message holds only the port. */
function join(socket: Socket, tunnel: WebSocket, { onNote }: ForwardOptions): void {
  const opened = new Set<number | undefined>();
  const ping = setInterval(() => tunnel.readyState === tunnel.OPEN && tunnel.ping(), PING_MS).unref();
  tunnel.on("message", (message: Buffer) => {
    const bytes = message.subarray(opened.has(message[0]) ? 1 : 3);
    opened.add(message[0]);
    if (message[0] === DATA_CHANNEL && !socket.write(bytes)) tunnel.pause();
    else if (message[0] !== DATA_CHANNEL && bytes.includes("refused"))
      onNote?.("The pod does not listen on that port yet; try again in a moment.");
  });
  socket.on("drain", () => tunnel.resume());
  tunnel.on("open", () =>
    socket.on("data", (bytes: Buffer) => {
      socket.pause();
      tunnel.send(Buffer.concat([Buffer.of(DATA_CHANNEL), bytes]), () => socket.resume());
    }),
  );
  tunnel.on("error", ({ message }) => {
    if (socket.destroyed) return;
    onNote?.(`A connection was not forwarded (${message}); \`firesteel status\` says whether the pod still runs.`);
  });
  tunnel.on("close", () => socket.end().resume());
  socket.on("close", () => {
    clearInterval(ping);
    tunnel.terminate();
  });
}

async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

/** Listens on localhost until `signal` aborts, and returns the local port. Each connection waits for `prepare`. */
export async function forward(
  cluster: Cluster,
  target: PodPort,
  options: ForwardOptions = {},
  prepare?: () => Promise<void>,
): Promise<number> {
  const { port: asked, signal = neverAborted() } = options;
  const trial = await dial(cluster, target);
  await once(trial, "open").catch((error: unknown) => {
    throw new Forbidden(
      `The cluster does not forward to ${target.podName} (${messageOf(error)}); ask its administrator for the right to pods/portforward.`,
    );
  });
  trial.terminate();
  const server = createServer({ noDelay: true }, (socket) => {
    const stop = (): void => void socket.destroy();
    signal.addEventListener("abort", stop);
    socket.on("error", stop).on("close", () => signal.removeEventListener("abort", stop));
    const connect = async (): Promise<void> => {
      await prepare?.();
      // A client that gave up during that wait would leave a tunnel that nothing closes.
      if (!socket.destroyed) join(socket, await dial(cluster, target), options);
    };
    connect().catch(stop);
  });
  signal.addEventListener("abort", () => server.close());
  if (asked === undefined) return listen(server, target.port).catch(() => listen(server, 0));
  return listen(server, asked).catch((error: unknown) => {
    throw new Conflict(
      `The port ${asked} cannot be used (${messageOf(error)}); name another with --port, or 0 for any.`,
    );
  });
}
