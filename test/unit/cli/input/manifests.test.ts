import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { inProject } from "../../../../dev/machine/paths.ts";
import { planManifests } from "../../../../src/cli/input/manifests.ts";
import { DEFAULT_SETTINGS } from "../../../../src/plan/operator-settings.ts";

const PI = readFileSync(inProject("examples/pi.yaml"), "utf8");
const folder = mkdtempSync(join(tmpdir(), "firesteel-cli-"));
afterAll(() => rmSync(folder, { recursive: true }));

function read(content: string | Buffer) {
  writeFileSync(join(folder, "sample.yaml"), content);
  return planManifests([join(folder, "sample.yaml")], DEFAULT_SETTINGS);
}

describe("a manifest renders the same objects however its file is written", () => {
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

describe("an unreadable or ambiguous file gets a finding with the cause and the line", () => {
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
