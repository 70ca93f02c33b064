import { readFileSync } from "node:fs";
import { describe, expect, inject, it } from "vitest";
import { NEWEST_KUBERNETES } from "../../dev/cluster/from-source.ts";
import { KUBERNETES_TYPES_FILE, kubernetesTypes, servedBy } from "../../dev/generators/kubernetes-types.ts";
import { plainManifests } from "../../dev/generators/manifests.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { parseDocuments } from "../../src/cli/input/yaml.ts";
import { kubectl, Namespace } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";

const committed = (file: string) => readFileSync(inProject(file), "utf8");

/** Lists each leaf as `path=value`. Paths leave out list indexes, so that order does not matter. */
function leavesOf(value, path = ""): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => leavesOf(item, path));
  if (typeof value !== "object") return [`${path}=${value}`];
  return Object.entries(value).flatMap(([key, item]) => leavesOf(item, `${path}.${key}`));
}

describe("the CRD", () => {
  it("applies client-side, and explains its fields", async () => {
    await kubectl(["apply", "--filename", inProject("crds")]);
    expect(await kubectl(["explain", "sparkapp.spec.executor.coreRequest"])).toContain("The CPU request");
  });

  it("has Kubeflow's columns first, and gives a new application the defaults that other tools need, and no status", async () => {
    const ns = await Namespace.create();
    await ns.apply(application("new"));
    expect((await ns.kubectl("get", "sparkapp")).split(/\s+/, 9).join(" ")).toBe(
      "NAME SUSPEND STATUS ATTEMPTS START FINISH AGE REASON MESSAGE",
    );
    const { spec, status } = await ns.app("new");
    expect([spec, status]).toEqual([
      expect.objectContaining({ mode: "cluster", type: "Scala", executor: {} }),
      undefined,
    ]);
  });

  it("accepts unquoted values and empty blocks, and prunes the spec.labels that Airflow sends", async () => {
    const ns = await Namespace.create();
    const loose = {
      sparkConf: { "spark.a": 1, "spark.b": true },
      arguments: [1.5, false],
      driver: { coreLimit: 0.5, memory: 1024 },
    };
    await ns.apply(application("loose", { ...loose, executor: { securityContext: null } }));
    expect((await ns.app("loose")).spec).toMatchObject(loose);
    const { spec } = await ns.create("SparkApplication", application("airflow", { labels: { dag_id: "a" } }));
    expect(spec.labels).toBeUndefined();
  });

  it("accepts every example", async () => {
    expect(await kubectl(["apply", "--dry-run=server", "--filename", inProject("examples")])).toContain("/pi created");
  });
});

describe("generated files are current", () => {
  it("manifests/", async () => {
    for (const [file, text] of Object.entries(await plainManifests()))
      expect(committed(file), "run `npm run generate`").toBe(text);
  });

  // kubernetes-types.slow.test.ts compares the table with the newest Kubernetes, whichever version runs here.
  it("Kubernetes' types", async () => {
    const [table, served] = [committed(KUBERNETES_TYPES_FILE), await kubernetesTypes(servedBy(inject("cluster")))];
    const { gitVersion } = JSON.parse(await kubectl(["get", "--raw", "/version"]));
    if (gitVersion === NEWEST_KUBERNETES) expect(table, "run `npm run generate -- --all`").toBe(served);
    const known = new Set(leavesOf(JSON.parse(table)));
    const leaves = leavesOf(JSON.parse(served));
    expect(leaves).toContain(".Container.properties.imagePullPolicy.enum=Never");
    // An alpha field of 1.30, which 1.31 took out.
    const removed = /^\.(ClaimSource|PodResourceClaim\.properties\.source)\./;
    expect(leaves.filter((leaf) => !known.has(leaf) && !removed.test(leaf))).toEqual([]);
  });
});

it("firesteel parses YAML as kubectl does", async () => {
  const scalars =
    "yes No on OFF y n ~ null 010 08 0o17 0x1F 0b11 1_000 +5 .5 1. 1e3 1.10 12:30 2001-01-01 1.2.3 0.1m tRue _1 '010'".split(
      " ",
    );
  const text = `apiVersion: example.test/v1
kind: Sample
metadata: {name: sample, labels: {a: b}}
base: &base {a: 1, b: 1}
other: &other {b: 2, c: 2}
early: {<<: *base, a: own}
late: {a: own, <<: *base}
list: {<<: [*base, *other]}
twice: {a: 1, a: 2}
keys: {on: a, 1: b, 1.50: c}
tagged: !!str 1
loose:
  quoted: "one
  two

three"#comment
  json: '{
  "a": 1
  }'
  flow: [
  "a",
  {b: 1,
c: 2}
  ]
folded: >-
  one
  two
scalars:
${scalars.map((scalar) => `  - ${scalar}`).join("\n")}
`;
  const read = await kubectl(["label", "--local", "--filename=-", "--output=json", "a=b"], text);
  expect(parseDocuments(text)[0]?.value).toEqual(JSON.parse(read));
});
