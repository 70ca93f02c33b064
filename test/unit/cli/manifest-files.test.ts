import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { BUNDLE, buildBundle } from "../../../dev/build.ts";
import { inProject } from "../../../dev/machine/paths.ts";
import { planManifests } from "../../../src/cli/input/manifests.ts";
import { DEFAULT_SETTINGS } from "../../../src/plan/settings.ts";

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
const read = (content: string | Buffer) => planManifests([save("sample.yaml", content)], DEFAULT_SETTINGS);

describe("a file as people write it gives what a clean one does", () => {
  const utf16 = Buffer.from(`\uFEFF${PI}`, "utf16le");
  const anchored = PI.replace(
    / {2}driver:[\s\S]*/,
    "  executor:\n    <<: &small {coreRequest: 200m, memory: 512m}\n    instances: 2\n  driver:\n    <<: *small\n    serviceAccount: spark-operator-spark\n",
  );
  const objectsOf = async (content: string | Buffer) => {
    const { plans } = await read(content);
    return JSON.stringify(plans.map(({ rendered }) => rendered)).replace(/[0-9a-f-]{32,36}/g, "<id>");
  };

  it.for<[string, string | Buffer]>([
    ["a byte-order mark", `\uFEFF${PI}`],
    ["UTF-16", utf16],
    ["big-endian UTF-16", Buffer.from(utf16).swap16()],
    ["CRLF", PI.replaceAll("\n", "\r\n")],
    ["CR alone", PI.replaceAll("\n", "\r")],
    ["other documents around it", `---\n# nothing\n---\nkind: Secret\n---\n${PI}---\n- a list\n`],
    ["Apache's kind of the same name", `${PI}---\napiVersion: spark.apache.org/v1\nkind: SparkApplication\n`],
    ["JSON with tabs", JSON.stringify(parse(PI), undefined, "\t")],
    ["a List", JSON.stringify({ apiVersion: "v1", kind: "List", items: [parse(PI)] })],
    ["anchors and merge keys", anchored],
    ["null blocks", `${PI}  deps:\n  sparkConf: ~\n`],
    ["no type", PI.replace("  type: Python\n", "")],
    ["Kubernetes' sizes", PI.replaceAll("512m", "0.5Gi")],
    ["an unquoted argument", PI.replace('"8"', "8")],
  ])("with %s", async ([, content]) => {
    const clean = await objectsOf(PI);
    expect(clean).toContain("pi-driver");
    expect(await objectsOf(content)).toBe(clean);
  });
});

describe("a file that cannot be trusted names the cause and the line", () => {
  const laughs = Array.from(
    { length: 12 },
    (_, level) => `a${level + 1}: &a${level + 1} [${`*a${level}, `.repeat(9)}1]`,
  ).join("\n");
  it.for<[string, string | Buffer, string, number, RegExp]>([
    ["a legacy code page", Buffer.from("a: 1\nb: caf\xe9\n", "latin1"), "unreadable-file", 2, /legacy code page/],
    ["UTF-16 with no mark", Buffer.from(PI, "utf16le"), "unreadable-file", 1, /UTF-16/],
    ["a tab", "a:\n\tb: 1\n", "unreadable-file", 2, /indent with spaces/],
    ["an unfilled template", "a: 1\nb: {{ ds }}\n", "unreadable-file", 2, /template/],
    ["an unknown alias", "a: *b\n", "unreadable-file", 1, /no anchor/],
    ["a billion laughs", `a0: &a0 1\n${laughs}`, "unreadable-file", 7, /more than 1000000 values/],
    ["deep brackets", "[".repeat(100_000), "unreadable-file", 1, /nested more than 100/],
    ["deep lists", "- ".repeat(20_000), "unreadable-file", 1, /nested more than 100/],
    ["deep lists that close at once", `${"- ".repeat(20_000)}a\nb: 1`, "unreadable-file", 2, /nested more than 100/],
    ["too many values", "- 1\n".repeat(1_100_000), "unreadable-file", 1_000_000, /limit of 1,000,000 values/],
    ["too many lines", "\n".repeat(2_100_000), "unreadable-file", 2_000_001, /limit of 2,000,000 lines/],
    ["too many commas", `[${",".repeat(2_100_000)}]`, "unreadable-file", 1, /limit of 2,000,000 marks/],
    ["too many bytes", "#".repeat(42_000_000), "unreadable-file", 1, /larger than 40 MiB/],
    [
      "a version that is a number",
      PI.replace("sparkVersion: 4.3.0", "sparkVersion: 3.10"),
      "ambiguous-value",
      9,
      /3\.10, which YAML reads as 3\.1/,
    ],
    ["Norway", PI.replace('"8"', "NO"), "ambiguous-value", 11, /reads as false/],
    ["a value that begins like a tag", PI.replace('["8"]', "[!abc ]"), "ambiguous-value", 11, /as a tag/],
    ["a repeated key", `${PI}    memory: 1g\n`, "duplicate-key", 20, /line 19/],
    ["a wrong API version", PI.replace("v1beta2", "v1beta1"), "invalid-value", 2, /v1beta2/],
  ])("for %s", async ([, content, code, line, words]) => {
    const { findings } = await read(content);
    expect(findings).toMatchObject([{ code, line }]);
    expect(`${findings[0]?.problem} ${findings[0]?.fix}`).toMatch(words);
  });
});

describe("the commands", () => {
  const BAD = PI.replace("coreRequest: 200m", "cores: 0.1");

  it("pass no code that steers a terminal, and give it back whole in JSON and YAML", () => {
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

  it("lint goes through folders, passes over what is not ours, and exits 1 only on an error", () => {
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
