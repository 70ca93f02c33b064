import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  input?: string;
}

const running = new Set<() => void>();
process.once("exit", () => {
  for (const stop of running) stop();
});

/** Runs a command and returns its standard output. On failure, the error holds the tail of both output streams. */
export function run(command: string, args: string[], options: RunOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
    const stop = (): boolean => child.kill();
    running.add(stop);
    let output = "";
    let everything = "";
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      output += text;
      everything += text;
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      everything += text;
    });
    // A command may exit without reading its input; its exit code tells the rest.
    child.stdin.on("error", () => {}).end(options.input);
    child.on("error", reject).on("close", (code, signal) => {
      running.delete(stop);
      if (code === 0) resolve(output);
      else reject(new Error(`${command} ${args.join(" ")} ended with ${signal ?? code}:\n${everything.slice(-4000)}`));
    });
  });
}

export function succeeds(command: string, args: string[], options?: RunOptions): Promise<boolean> {
  return run(command, args, options).then(
    () => true,
    () => false,
  );
}

export function onPath(command: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, command))
    .find((path) => existsSync(path));
}

/** Repeats `attempt` until it stops throwing. Past the deadline, its last error is the cause. */
export async function eventually<T>(what: string, attempt: () => Promise<T>, seconds = 180): Promise<T> {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    try {
      return await attempt();
    } catch (cause) {
      if (Date.now() > deadline) throw new Error(`Waited ${seconds} s for ${what}: ${String(cause)}`, { cause });
      await sleep(250);
    }
  }
}
