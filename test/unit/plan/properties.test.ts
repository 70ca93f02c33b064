// Property tests of sizes, names and the properties format. The e2e tier holds them against Java's own parsers.
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { appNameLabel } from "../../../src/api/labels.ts";
import { isDnsLabel, isLabelValue, isSubdomain, objectName, serviceName } from "../../../src/api/names.ts";
import { hashSpec } from "../../../src/api/spec-hash.ts";
import { volumeNameFor } from "../../../src/plan/build/pod/pod-builder.ts";
import { formatProperties, parseProperties } from "../../../src/spark/properties.ts";
import { MIB, parseSize } from "../../../src/spark/units.ts";
import { AWKWARD_TEXT, SEED } from "../../support/arbitraries.ts";
import { planOf, render } from "./planning.ts";

fc.configureGlobal({ seed: SEED, numRuns: 300 });

describe("sizes", () => {
  it("mean the same in every spelling, and reach the JVM in one that it reads", async () => {
    const spellings = (gib: number) => [
      `${gib}g`,
      `${gib}G`,
      `${gib}GB`,
      `${gib}Gi`,
      `${gib} GiB`,
      ` ${gib}gb `,
      `${gib * 1024}m`,
      `${gib * 1024}Mi`,
      gib * 1024,
    ];
    await fc.assert(
      fc.property(fc.integer({ min: 2, max: 400 }), fc.nat(8), (quarters, pick) => {
        const { conf } = render({ driver: { memory: spellings(quarters / 4)[pick] } });
        expect(conf["spark.driver.memory"]).toMatch(/^\d+[mg]$/i);
        expect(parseSize(conf["spark.driver.memory"], 1)).toBe(quarters * 256 * MIB);
      }),
    );
  });

  it.for(["", "g", "1.5", "-1g", "1,5g", "1e3", "4 gigs", "1gg", "9".repeat(30)])("do not include %j", (text) => {
    expect(parseSize(text, MIB)).toBeUndefined();
  });
});

describe("names", () => {
  const part = fc.stringMatching(/^[a-z0-9]([a-z0-9-]{0,80}[a-z0-9])?$/, { size: "large" });
  const name = fc
    .array(part, { minLength: 1, maxLength: 4 })
    .map((parts) => parts.join("."))
    .filter(isSubdomain);
  const derived = (base: string) => [
    serviceName(base, "0123456789-driver-svc"),
    volumeNameFor(base, "volume"),
    objectName(base, "driver"),
    appNameLabel(base),
  ];

  it("are valid for any application name", async () => {
    await fc.assert(
      fc.property(name, (base) => {
        const [service = "", volume = "", pod = "", label = ""] = derived(base);
        return (
          isDnsLabel(service) && /^[a-z]/.test(service) && isDnsLabel(volume) && isSubdomain(pod) && isLabelValue(label)
        );
      }),
    );
  });

  it("differ for applications that differ only at the end", async () => {
    await fc.assert(
      fc.property(name, (base) => derived(`${base}a`).every((one, index) => one !== derived(`${base}b`)[index])),
    );
  });

  it("are Kubeflow's where it has one", () => {
    expect(serviceName("job", "ui-svc")).toBe("job-ui-svc");
    expect(serviceName("a".repeat(60), "ui-svc")).toMatch(/^a{47}-[0-9a-f]{8}-ui-svc$/);
  });
});

describe("users' text", () => {
  it("comes back whole from a properties file", async () => {
    await fc.assert(
      fc.property(fc.array(fc.tuple(AWKWARD_TEXT, AWKWARD_TEXT)), (entries) => {
        expect(parseProperties(formatProperties(entries))).toEqual(new Map(entries));
      }),
    );
  });

  it("stays text in conf, arguments and variables, and adds no key", async () => {
    const keys = Object.keys(render({ sparkConf: { "spark.text": "" } }).conf);
    await fc.assert(
      fc.property(AWKWARD_TEXT, (text) => {
        const { conf, spark, executor } = render({
          sparkConf: { "spark.text": text },
          arguments: [text],
          executor: { env: [{ name: "A", value: text }] },
        });
        expect([conf["spark.text"], spark.args.at(-1), executor.env.at(-1).value]).toEqual([text, text, text]);
        expect(Object.keys(conf)).toEqual(keys);
      }),
    );
  });
});

it("answers any value in any field with findings, never with a crash", async () => {
  const field = fc.constantFrom(
    ..."cores memory template env volumeMounts secrets sidecars ports gpu labels tolerations securityContext".split(
      " ",
    ),
  );
  const key = fc.constantFrom(
    "name",
    "spec",
    "containers",
    "path",
    "metadata",
    "__proto__",
    "constructor",
    "resources",
    "volumeMounts",
  );
  await fc.assert(
    fc.property(
      fc.constantFrom("driver", "executor"),
      field,
      fc.anything({ key, maxDepth: 4, values: [fc.constantFrom("a", "", 1, 0.5, true, null)] }),
      (role, name, value) => {
        const { rendered, findings } = planOf({ [role]: { [name]: value } });
        return rendered !== undefined || findings.some(({ severity }) => severity === "error");
      },
    ),
    { numRuns: 2000 },
  );
});

describe("the spec's hash", () => {
  it("is the same in every release", () => {
    expect(hashSpec({ image: "spark", driver: { memory: "1g", cores: 1 } })).toBe("90b74e74bba76893cae5");
  });

  it("ignores the empty blocks that a Go client adds, but not an empty selector or argument", () => {
    const hash = (fields: object) => hashSpec({ image: "a", driver: { sidecars: [{ name: "s", ...fields }] } });
    expect(hashSpec({ image: "a", deps: {}, executor: { template: { metadata: { creationTimestamp: null } } } })).toBe(
      hashSpec({ image: "a" }),
    );
    expect(hash({ resources: {}, env: [] })).toBe(hash({}));
    expect(new Set([{}, { labelSelector: {} }, { args: [""] }].map(hash)).size).toBe(3);
  });

  it("ignores order, nulls and what applies in place, and nothing else", () => {
    const hash = hashSpec({ image: "a", driver: { cores: 1, memory: "1g" } });
    expect(
      hashSpec({ suspend: true, timeToLiveSeconds: 1, driver: { memory: "1g", env: null, cores: 1 }, image: "a" }),
    ).toBe(hash);
    expect(hashSpec({ image: "a", driver: { cores: 2, memory: "1g" } })).not.toBe(hash);
  });
});
