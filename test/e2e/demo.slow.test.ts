import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { run } from "../../dev/machine/commands.ts";
import { inCache, inProject } from "../../dev/machine/paths.ts";
import { until } from "../support/cluster.ts";
import { codeBlocksOf } from "../support/manual.ts";
import { Workspace } from "../support/workspace.ts";

function startDemo({ onTestFinished }, flags: string[], env = {}) {
  const child = spawn(process.execPath, [inProject("dev/demo.ts"), ...flags], {
    env: { ...process.env, NO_COLOR: "1", ...env },
  });
  onTestFinished(() => void child.kill());
  const demo = { child, output: "", exited: once(child, "close").then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (demo.output += text));
  return demo;
}

/** Removes what differs between two runs of a command: times, ages, column widths, and the words that kubectl 1.34 added. */
const comparable = (output: string): string =>
  output
    .replace(/\d{4}-\S+Z/g, "TIME")
    .replace(/ (\d+[ms])+ /g, " AGE ")
    .replace(" from default namespace", "")
    .replace(/ +/g, " ");

/** Runs each command block that follows the demo in the quick start, and expects the output that the page shows for it. */
async function followQuickStart(test, exportLine: string) {
  const [start, _demoOutput, ...steps] = codeBlocksOf("docs/quick-start.md");
  expect(start.code).toBe("npm run demo -- --keep\n");
  expect(steps.map(({ language }) => language).join(" ")).toMatch(/^(sh text ?){4,}$/);
  const workspace = new Workspace(test);
  for (let step = 0; step < steps.length; step += 2) {
    const script = `${exportLine}\n${steps[step].code}`;
    const { code, out, err } = await workspace.start("bash", ["-euo", "pipefail", "-c", script]).ended;
    expect([code, comparable(out)], `${steps[step].location}\n${err}`).toEqual([0, comparable(steps[step + 1].code)]);
  }
}

it("runs Pi from the plain manifests and then the quick start, leaves the current context alone, and keeps the cluster until it is stopped", async (test) => {
  const context = readFileSync(process.env.KUBECONFIG ?? "", "utf8");
  const demo = startDemo(test, ["--keep"]);
  const code = await demo.exited;
  const [, exportLine = "", kubeconfig = "", stop = ""] =
    /(export KUBECONFIG=(\S+).*)[\s\S]*remove all of it:\n(.*)/.exec(demo.output) ?? [];
  try {
    expect(code, demo.output).toBe(0);
    expect(demo.output).toMatch(/sparkapplication\/pi +RUNNING[\s\S]*-exec-2 +Running[\s\S]*COMPLETED/);
    expect(demo.output).toMatch(/^Pi is roughly 3\.14/m);
    expect(demo.output).toMatch(/^out-of-memory +FAILED .* DriverOOMKilled +.*raise driver\.memoryOverhead/m);
    expect(existsSync(kubeconfig)).toBe(true);
    await followQuickStart(test, exportLine);
    expect(readFileSync(process.env.KUBECONFIG ?? "", "utf8")).toBe(context);
  } finally {
    await run("sh", ["-c", stop]);
  }
  await until(() => expect(existsSync(dirname(kubeconfig))).toBe(false));
});

it("cleans up after Ctrl-C", async (test) => {
  // Other tiers start clusters meanwhile, so this one's folder is in a cache that shares all else.
  const cache = mkdtempSync(inCache("run/demo"));
  test.onTestFinished(() => rmSync(cache, { recursive: true, force: true }));
  for (const name of readdirSync(inCache()).filter((entry) => entry !== "run"))
    symlinkSync(inCache(name), join(cache, name));
  const clusters = () => readdirSync(join(cache, "run"));
  const demo = startDemo(test, [], { FIRESTEEL_CACHE: cache });
  const [made] = await until(() => {
    const added = clusters().filter((name) =>
      readdirSync(join(cache, "run", name)).some((file) => /kubeconfig/.test(file)),
    );
    expect(added).not.toEqual([]);
    return added;
  });
  demo.child.kill("SIGINT");
  expect(await demo.exited).toBe(130);
  await until(() => expect(clusters()).not.toContain(made));
});

it("says what is missing where no cluster can run", async (test) => {
  const demo = startDemo(test, [], { PATH: "/nonexistent", FIRESTEEL_CLUSTER: "" });
  expect(await demo.exited).toBe(1);
  expect(demo.output).toMatch(
    /For k3s in Docker, it lacks the docker command[\s\S]*For Kubernetes built from source, it lacks Go/,
  );
});
