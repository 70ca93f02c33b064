// Functions for the program that runs inside a sandbox. Its working directory is the sandbox's folder.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync, readFileSync } from "node:fs";
import { type AddressInfo, connect, type Server } from "node:net";
import { basename } from "node:path";
import { pipeline } from "node:stream";
import { run } from "../machine/commands.ts";
import { mountCgroups } from "./cgroups.ts";

process.on("disconnect", () => process.kill(0, "SIGKILL"));

export function announceReady(): void {
  process.send?.({ ready: true });
}

/** Starts a server, and returns a function that kills it. If the server exits, the sandbox fails with its log. */
export function startServer(command: string, args: string[], env?: Record<string, string>): () => Promise<void> {
  const logFile = `${basename(command)}.log`;
  const log = openSync(logFile, "a");
  const server = spawn(command, args, { stdio: ["ignore", log, log], env: { ...process.env, ...env } });
  const fail = (): never => {
    throw new Error(`${basename(command)} ended:\n${readFileSync(logFile, "utf8").slice(-3000)}`);
  };
  server.on("exit", fail);
  return async () => {
    server.off("exit", fail).kill("SIGKILL");
    await once(server, "exit");
  };
}

/** Makes a port of the sandbox's loopback reachable from the host's, and gives its number there. */
export async function exposePort(port: number): Promise<number> {
  process.send?.("door");
  const [, listener] = (await once(process, "message")) as [string, Server];
  listener.on("connection", (outside) => {
    const inside = connect({ port, host: "127.0.0.1", noDelay: true });
    pipeline(outside.setNoDelay(), inside, outside, () => inside.destroy());
  });
  return (listener.address() as AddressInfo).port;
}

/** Hides the host's runtime folders and cgroups, so that a container runtime neither sees nor leaves anything there. */
export async function prepareForContainers(): Promise<void> {
  for (const folder of ["/run", "/var/log", "/var/lib", "/dev/shm"]) {
    mkdirSync(folder, { recursive: true });
    await run("mount", ["-t", "tmpfs", "tmpfs", folder]);
  }
  await mountCgroups();
  await run("ip", ["link", "set", "lo", "up"]);
}
