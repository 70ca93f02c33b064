import * as fc from "fast-check";
import { expect, it } from "vitest";
import { attemptOf } from "../../../src/api/attempt-ids.ts";
import { DEFAULT_SETTINGS } from "../../../src/plan/operator-settings.ts";
import { plan } from "../../../src/plan/plan.ts";
import { KEYED_MAPS, keyedFields } from "../../../src/plan/resolve/fields-to-spark-keys.ts";
import { localJobOfManifest } from "../../../src/submit/local-job.ts";
import { manifestOfJob, nameFrom } from "../../../src/submit/manifest.ts";
import { bytesOf, pack } from "../../../src/submit/uploads.ts";
import { SEED } from "../../support/arbitraries.ts";
import { application } from "../../support/manifests.ts";

const planOf = (manifest) =>
  plan(JSON.parse(JSON.stringify(manifest)), { attempt: attemptOf("uid", 1, ""), settings: DEFAULT_SETTINGS });

it("gives the driver every setting as it was written, whichever field carries it", async () => {
  const keys = [
    ...keyedFields(true).map(({ key }) => key),
    ...KEYED_MAPS.map(({ prefix }) => `${prefix}a.b`),
    "spark.app.name",
    "spark.other",
  ];
  const values = fc.constantFrom("true", "false", "0", "3", "1.5", "2g", "a,b", "text with = and spaces");
  await fc.assert(
    fc.property(fc.dictionary(fc.constantFrom(...keys), values), (given) => {
      const { resolved } = planOf(
        manifestOfJob({ conf: new Map(Object.entries(given)), main: "local:///a.py", args: [] }),
      );
      // A bare number is respelled for the JVM.
      for (const [key, value] of Object.entries(given))
        expect([value, `${value}m`], key).toContain(resolved?.conf.get(key));
    }),
    { seed: SEED },
  );
});

it("makes a valid name of any text, and packs any bytes whole", async () => {
  await fc.assert(
    fc.property(
      fc.string({ unit: "grapheme", maxLength: 90 }),
      fc.oneof(fc.uint8Array(), fc.string({ unit: "binary" })),
      (text, content) => {
        expect(nameFrom(text)).toMatch(/^[a-z0-9]([-a-z0-9]{0,46}[a-z0-9])?$/);
        const bytes = Buffer.from(content);
        const { objects } = pack(
          { mainApplicationFile: "" },
          { files: new Map([["f", bytes]]), sparkConf: new Map(), hadoopConf: new Map() },
          "a",
          "t",
        );
        expect(bytesOf(JSON.parse(JSON.stringify(objects[0])), "content")).toEqual(bytes);
      },
    ),
    { seed: SEED },
  );
});

it("keeps of a manifest what one machine can honour, and lists the rest", () => {
  const manifest = application("a", {
    sparkConf: { "spark.sql.a": "b" },
    restartPolicy: { type: "Always" },
    driver: { memory: "2g", envVars: { A: "1", PATH: "/opt" }, tolerations: [{ key: "k" }] },
    executor: { instances: 3, env: [{ name: "B", value: "2" }] },
  });
  const { conf, env, ignored } = localJobOfManifest(planOf(manifest).resolved!, manifest.spec);
  expect([Object.fromEntries(conf), env]).toEqual([
    { "spark.sql.a": "b", "spark.app.name": "a", "spark.driver.memory": "2g" },
    { A: "1", B: "2" },
  ]);
  expect(ignored.sort()).toEqual([
    "spec.driver.envVars.PATH",
    "spec.driver.serviceAccount",
    "spec.driver.tolerations",
    "spec.executor.instances",
    "spec.image",
    "spec.restartPolicy",
  ]);
});
