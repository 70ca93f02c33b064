// The commands that need no cluster, run through the built bundle.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { BUNDLE, buildBundle } from "../../../dev/build.ts";
import { inProject } from "../../../dev/machine/paths.ts";

const PI = readFileSync(inProject("examples/pi.yaml"), "utf8");
const folder = mkdtempSync(join(tmpdir(), "firesteel-cli-"));
beforeAll(() => buildBundle().then(() => {}));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name: string, content: string | Buffer) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const firesteel = (args: string, input?: string) =>
  spawnSync(process.execPath, [BUNDLE, ...args.split(" ")], { cwd: folder, input, encoding: "utf8" });

describe("the commands", () => {
  const BAD = PI.replace("coreRequest: 200m", "cores: 0.1");

  it("print no terminal control codes, and escape them without loss in JSON and YAML", () => {
    const codes = "\x1b]0;title\x07\x9b2J\u202e\x7f";
    const { metadata, spec, ...rest } = parse(PI);
    const job = {
      ...rest,
      metadata: { ...metadata, namespace: codes },
      spec: { ...spec, arguments: [codes, `a\n${codes}`, "\u202e"], sparkConf: { [codes]: codes } },
    };
    const lines = ["lint", "explain", "render"].flatMap((command) => [command, `${command} -o json`]);
    const outputs = [...lines, "explain -o yaml"].map((line) => firesteel(`${line} -f -`, JSON.stringify(job)));
    for (const { stdout, stderr } of outputs) expect(stdout + stderr).not.toMatch(/(?!\n)[\p{Cc}\u202e]/u);
    for (const { stdout } of outputs.slice(4, 6))
      expect(parse(stdout).items.at(-1).spec.containers[0].args.slice(-3)).toEqual(job.spec.arguments);
  });

  it("render prints a List, for a schedule too", () => {
    const { spec, ...rest } = parse(PI);
    const schedule = { ...rest, kind: "ScheduledSparkApplication", spec: { schedule: "@daily", template: spec } };
    for (const input of [PI, JSON.stringify(schedule)]) {
      const { status, stdout } = firesteel("render -f - -o json", input);
      expect(status).toBe(0);
      expect(JSON.parse(stdout)).toMatchObject({
        apiVersion: "v1",
        kind: "List",
        items: ["ConfigMap", "Service", "Service", "Pod"].map((kind) => ({ kind })),
      });
    }
  });

  it("install labels no namespace but its own, and keeps cluster-wide rights out of the one that jobs use", () => {
    expect(firesteel("install --print --no-crds").stdout).toContain("enforce: restricted");
    expect(firesteel("install --print --no-crds -n ops").stdout).toMatch(
      /^apiVersion: v1\nkind: Namespace\nmetadata:\n {2}name: ops\n---/,
    );
    expect(firesteel("install --print -n default")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("borrow"),
    });
  });

  it("render refuses on stderr, and prints nothing", () => {
    expect(firesteel("render -f - -o json", BAD)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/^<stdin>:14: error: spec\.driver\.cores/),
    });
    expect(firesteel("render -f absent.yaml")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("does not exist"),
    });
  });

  it("lint goes through folders, skips unrelated files, and exits 1 only on an error", () => {
    save("tree/a/good.yml", `${PI}  failureRetries: 1\n`);
    save("tree/chart.yaml", "{{- broken");
    expect(firesteel("lint -f tree")).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^tree\/a\/good\.yml:20: warning: .*\n1 application: 0 errors, 1 warning\n$/),
    });
    expect(firesteel("lint tree --strict").status).toBe(1);
    save("tree/bad.yaml", BAD);
    const { status, stdout } = firesteel("lint -f tree -o json");
    expect(status).toBe(1);
    expect(JSON.parse(stdout).findings[1]).toMatchObject({
      file: "tree/bad.yaml",
      line: 14,
      application: "pi",
      code: "invalid-value",
      path: "spec.driver.cores",
    });
  });

  it("explain merges a ConfigMap from the same files, and shows the sums", () => {
    const map = "kind: ConfigMap\nmetadata: {name: conf}\ndata: {spark-defaults.conf: spark.driver.memory 2g}";
    const { stdout } = firesteel("explain -f -", `${PI}  sparkConfigMap: conf\n---\n${map}`);
    expect(stdout).toMatch(/driver: requests 896 MiB.*\n +512 heap.*\n +\+ +384 overhead/);
    expect(stdout).toContain(
      "spark.driver.memory = 512m  [field: spec.driver.memory]\n      overrides 2g  [spark-defaults.conf]",
    );
  });

  it("operator names a flag that it cannot read", () => {
    expect(firesteel("operator --watch-timeout 5")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/--watch-timeout.*such as 15s/),
    });
  });
});
