import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";

/** Runs a program to its end, and returns its exit code as a shell would. Aborting `signal` sends it SIGTERM. */
export async function runProgram(
  program: string,
  args: string[],
  { signal, ...options }: SpawnOptions & { signal: AbortSignal },
): Promise<number> {
  const child = spawn(program, args, { stdio: "inherit", ...options });
  signal.addEventListener("abort", () => child.kill());
  const [code, killer] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[killer];
}
