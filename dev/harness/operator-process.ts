import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { BUNDLE } from "../build.ts";
import { eventually } from "../machine/commands.ts";
import type { OperatorAccess } from "./install.ts";

export type LogEntry = { level: string; msg: string } & Record<string, unknown>;

/** Leader election flags with short timings, and the lease name that the operator's role allows. */
export const QUICK_ELECTION = [
  "--leader-election",
  "--leader-election-lock-name=spark-operator-controller-lock",
  "--leader-election-lease-duration=4s",
  "--leader-election-renew-deadline=3s",
  "--leader-election-retry-period=300ms",
];

const alive = new Set<ChildProcess>();
process.once("exit", () => {
  for (const child of alive) child.kill("SIGKILL");
});

export function kubeconfigFor({ server, authority, token }: OperatorAccess): string {
  const config = {
    clusters: [{ name: "rig", cluster: { server, "certificate-authority-data": authority } }],
    users: [{ name: "operator", user: { token } }],
    contexts: [{ name: "rig", context: { cluster: "rig", user: "operator", namespace: "spark-operator" } }],
    "current-context": "rig",
  };
  return JSON.stringify(config);
}

/** `firesteel operator` as a process of its own. */
export class OperatorProcess {
  readonly log: LogEntry[] = [];
  /** The process's exit code, or null if a signal ended it. */
  readonly exited: Promise<number | null>;
  readonly #child: ChildProcess;
  readonly #folder = mkdtempSync(join(tmpdir(), "firesteel-operator-"));

  constructor(access: OperatorAccess, flags: string[] = []) {
    this.setAccess(access);
    const ports = ["--health-probe-bind-address=127.0.0.1:0", "--metrics-bind-address=127.0.0.1:0"];
    const child = spawn(process.execPath, [BUNDLE, "operator", ...ports, ...flags], {
      env: { ...process.env, KUBECONFIG: join(this.#folder, "kubeconfig") },
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.#child = child;
    alive.add(child);
    createInterface({ input: child.stdout }).on("line", (line) => this.log.push(JSON.parse(line) as LogEntry));
    this.exited = once(child, "close").then(() => {
      alive.delete(child);
      rmSync(this.#folder, { recursive: true });
      return child.exitCode;
    });
  }

  get pid(): number {
    return this.#child.pid ?? 0;
  }

  get isAlive(): boolean {
    return alive.has(this.#child);
  }

  setAccess(access: OperatorAccess): void {
    writeFileSync(join(this.#folder, "kubeconfig"), kubeconfigFor(access), { mode: 0o600 });
  }

  hasLogged(message: string): boolean {
    return this.log.some(({ msg }) => msg === message);
  }

  logged(message: string): Promise<LogEntry> {
    return eventually(`the operator to log "${message}"`, async () => {
      const entry = this.log.find(({ msg }) => msg === message);
      if (!entry) throw new Error(JSON.stringify(this.log.slice(-5)));
      return entry;
    });
  }

  async get(path: "/healthz" | "/readyz" | "/metrics"): Promise<{ code: number; body: string }> {
    const ports = await this.logged("starting");
    const response = await fetch(
      `http://127.0.0.1:${Number(ports[path === "/metrics" ? "metricsPort" : "healthPort"])}${path}`,
    );
    return { code: response.status, body: await response.text() };
  }

  signal(name: NodeJS.Signals): void {
    this.#child.kill(name);
  }

  stop(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
    this.signal(signal);
    return this.exited;
  }
}
