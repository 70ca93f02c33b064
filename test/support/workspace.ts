import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { BUNDLE } from "../../dev/build.ts";
import { eventually } from "../../dev/machine/commands.ts";

/** Environment variables through which a Spark installed on this machine would affect a test. */
const SPARK_VARIABLES = /^(SPARK_|PYSPARK_|HADOOP_|MASTER$|DEPLOY_MODE$)/;

/** A temporary folder in which to run programs as a user would. The test's end deletes it and kills the programs. */
export class Workspace {
  folder = mkdtempSync(join(tmpdir(), "firesteel-desk-"));
  env: Record<string, string | undefined> = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !SPARK_VARIABLES.test(name))),
    SPARK_LOCAL_IP: "127.0.0.1",
    // Only the fast JIT compiler, as for the jobs on the cluster.
    SPARK_SUBMIT_OPTS: "-XX:TieredStopAtLevel=1",
  };
  #onFinished;

  constructor({ onTestFinished }, files: Record<string, string | Buffer> = {}) {
    this.#onFinished = onTestFinished;
    onTestFinished(() => rmSync(this.folder, { recursive: true, force: true }));
    for (const [name, content] of Object.entries(files)) this.save(name, content);
  }

  save(name: string, content: string | Buffer) {
    mkdirSync(dirname(join(this.folder, name)), { recursive: true });
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  start(program: string, args: string[], env = {}) {
    const child = spawn(program, args, {
      cwd: this.folder,
      env: { ...this.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
    });
    const output = { out: "", err: "" };
    child.stdout.setEncoding("utf8").on("data", (text) => (output.out += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (output.err += text));
    let hasEnded = false;
    const ended = new Promise<{ code: number | null; out: string; err: string }>((resolve) =>
      child
        .on("exit", () => setTimeout(killGroup, 1000).unref())
        .on("close", (code) => {
          hasEnded = true;
          resolve({ code, ...output });
        }),
    );
    const killGroup = () => {
      try {
        if (!hasEnded) process.kill(-child.pid!, "SIGKILL");
      } catch {}
    };
    this.#onFinished(killGroup);
    /** Waits until the program's output matches, and fails at once if the program ends first. */
    const prints = async (pattern: RegExp) => {
      const match = () => pattern.exec(`${output.out}\n${output.err}`);
      await eventually(
        String(pattern),
        async () => match() || hasEnded || Promise.reject(new Error(output.err.slice(-2000))),
        240,
      );
      return (
        match() ??
        Promise.reject(
          new Error(`It ended without ${pattern}:\n${output.out.slice(-3000)}\n${output.err.slice(-3000)}`),
        )
      );
    };
    return { child, ended, prints };
  }

  /** Starts `firesteel` with these arguments. A string is split at spaces. */
  spawn(line: string | string[], env = {}) {
    return this.start(process.execPath, [BUNDLE, ...(typeof line === "string" ? line.split(" ") : line)], env);
  }

  run(line: string | string[], env = {}) {
    return this.spawn(line, env).ended;
  }

  /** The standard output of a command that must succeed. */
  async ok(line: string | string[], env = {}) {
    const { code, out, err } = await this.run(line, env);
    if (code !== 0)
      throw new Error(`firesteel ${String(line)} ended with ${code}:\n${out.slice(-3000)}\n${err.slice(-3000)}`);
    return out;
  }

  /** The one-line error of a command that must exit with 1. */
  async refusal(line: string | string[], env = {}) {
    const { code, err } = await this.run(line, env);
    if (code !== 1 || err.trimEnd().includes("\n"))
      throw new Error(`firesteel ${String(line)} ended with ${code}:\n${err}`);
    return err.trimEnd();
  }
}
