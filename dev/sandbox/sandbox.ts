import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { inCache } from "../machine/paths.ts";

export interface SandboxOptions {
  /** A module that runs in the sandbox's folder and calls `announceReady`. */
  program: string;
  args: string[];
  /** Gives the sandbox its own network, mount, process and cgroup namespaces. Needs root. */
  isolated: boolean;
  /** Lets the sandbox outlive this process once it is ready. */
  keep?: boolean;
}

export type SandboxMessage = { ready: true } | { failed: string } | { request: string } | { keep: true };

export interface Sandbox {
  folder: string;
  /** SIGTERM to this process stops the sandbox. */
  pid: number;
  /** Asks the program for something, and waits until it is ready again. */
  request(what: string): Promise<void>;
  stop(): Promise<void>;
}

/** Runs servers under a supervisor process, which removes every trace of them however this process ends. */
export async function startSandbox(options: SandboxOptions): Promise<Sandbox> {
  await mkdir(inCache("run"), { recursive: true });
  const folder = await mkdtemp(inCache("run/s"));
  const supervisor = fork(join(import.meta.dirname, "supervisor.ts"), [JSON.stringify(options)], {
    cwd: folder,
    detached: true,
    execArgv: [],
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  const exited = once(supervisor, "exit");
  const ready = async (): Promise<void> => {
    const ended = exited.then((): SandboxMessage[] => [{ failed: "It was stopped." }]);
    const [message] = (await Promise.race([once(supervisor, "message"), ended])) as SandboxMessage[];
    if (message && "failed" in message) throw new Error(`The sandbox failed. ${message.failed}`);
  };
  await ready();
  if (options.keep) {
    await new Promise((sent) => supervisor.send({ keep: true }, sent));
    supervisor.disconnect();
    supervisor.unref();
  }
  return {
    folder,
    pid: supervisor.pid ?? Number.NaN,
    request: (what) => {
      supervisor.send({ request: what });
      return ready();
    },
    stop: async () => {
      supervisor.ref();
      supervisor.kill();
      await exited;
    },
  };
}
