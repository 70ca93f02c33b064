// Starts a sandbox's program, relays its messages, and cleans up when the program or the parent process ends.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { createServer } from "node:net";
import { basename } from "node:path";
import { createCgroups, removeCgroups } from "./cgroups.ts";
import type { SandboxMessage, SandboxOptions } from "./sandbox.ts";

const options = JSON.parse(process.argv[2] ?? "") as SandboxOptions;
const folder = process.cwd();

async function ownCgroups(): Promise<string[]> {
  try {
    return createCgroups(`firesteel-${basename(folder)}`);
  } catch (error) {
    await rm(folder, { recursive: true });
    await new Promise((sent) => process.send?.({ failed: `Its cgroups could not be made: ${String(error)}` }, sent));
    return process.exit(1);
  }
}

const cgroups = options.isolated ? await ownCgroups() : [];

function startProgram(): ChildProcess {
  const log = openSync("sandbox.log", "a");
  const program = [process.execPath, options.program, ...options.args];
  const enterCgroups = cgroups.map((group) => `echo 0 > '${group}/cgroup.procs' && `).join("");
  const isolation = [
    ["unshare", "--net", "--mount", "--pid", "--uts", "--ipc", "--fork", "--kill-child", "--mount-proc"],
    ["sh", "-c", `${enterCgroups}exec "$@"`, "enter", "unshare", "--cgroup"],
    // This shell is process 1: unlike Node, it reaps the orphans that it inherits.
    ["bash", "-c", '"$@"; exit', "init"],
  ].flat();
  const [command = "", ...args] = options.isolated ? [...isolation, ...program] : program;
  return spawn(command, args, { detached: true, stdio: ["ignore", log, log, "ipc"] });
}

const child = startProgram();
let stopping = false;
let kept = false;

function stop(): void {
  stopping = true;
  try {
    if (child.pid) process.kill(-child.pid, "SIGKILL");
  } catch {
    // The whole group has ended already.
  }
}

process.on("SIGTERM", stop).on("SIGINT", stop);
process.on("disconnect", () => kept || stop());
process.on("message", (message: SandboxMessage) => {
  if ("keep" in message) kept = true;
  else child.send(message);
});
child.on("message", (message: SandboxMessage | "door") => {
  if (message === "door") {
    // A socket stays in the network namespace that opened it, so this one leads from the host into the sandbox.
    const listener = createServer().listen(0, "127.0.0.1", () => child.send("door", listener, () => listener.close()));
  } else if (process.connected) process.send?.(message);
});
if (!process.connected) stop();

await once(child, "exit");
const failure = stopping ? undefined : readFileSync("sandbox.log", "utf8").slice(-4000);
stop();
await removeCgroups(cgroups);
await rm(folder, { recursive: true, force: true, maxRetries: 20 });
if (failure !== undefined && process.connected) process.send?.({ failed: failure }, () => process.exit(1));
else process.exit(0);
