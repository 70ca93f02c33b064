import { expect, it } from "vitest";
import { specSchema } from "../../../src/api/application-spec.ts";
import { CONNECT } from "../../../src/api/connect.ts";
import { type JsonSchema, jsonSchemaOf } from "../../../src/api/json-schema.ts";
import { SCHEDULE } from "../../../src/api/schedule.ts";
import { runManifest } from "../../../src/controllers/schedule/run-manifest.ts";
import { merged } from "../../support/manifests.ts";
import { SimulatedSchedule } from "../controllers/schedule/simulated-schedule.ts";
import { planOf, render, renderServer } from "./planning.ts";

/** The fields that change no object, each with the reason. Those marked as warned must draw a finding. */
const WITHOUT_EFFECT: [RegExp, string][] = [
  [/^(suspend|timeToLiveSeconds|restartPolicy\..*)$/, "the state machine reads it: see decide.test.ts"],
  [/^firesteel\.(timeouts|onDisruption|onOutOfMemory|alerts)\./, "the state machine reads it: see run-policy.test.ts"],
  [/^firesteel\.runID$/, "it changes the spec's hash: see the API tier's commands.test.ts"],
  [/^type$/, "warned: Spark goes by the main file's ending"],
  [/^mode$/, "warned: the driver always runs in a pod"],
  [/^pythonVersion$/, "warned: Spark has not read it since 3.1"],
  [/^(failureRetries|retryInterval)$/, "warned: Kubeflow never read it"],
];

const container = (name: string) => ({ name, image: "image" });

/** Two values for each field, by its name or else by its type. */
const SAMPLES = {
  mainApplicationFile: ["local:///a.jar", "local:///b.jar"],
  sparkVersion: ["3.5.0", "3.5.1"],
  imagePullPolicy: ["Always", "Never"],
  memory: ["1g", "2g"],
  memoryOverhead: ["1g", "2g"],
  memoryLimit: ["8g", "9g"],
  memoryOverheadFactor: ["0.2", "0.3"],
  coreRequest: ["100m", "200m"],
  coreLimit: ["2", "3"],
  secretType: ["Generic", "GCPServiceAccount"],

  pythonVersion: ["3", "2"],
  shuffleTrackingTimeout: [1000, "60s"],
  resources: [{ cpu: 1 }, { cpu: 2 }],
  ...Object.fromEntries(
    ["jars", "files", "pyFiles", "archives"].map((name) => [name, [["local:///a"], ["local:///b"]]]),
  ),
  PodTemplateSpec: [{ spec: { subdomain: "a" } }, { spec: { subdomain: "b" } }],
  Volume: [
    { name: "v", emptyDir: {} },
    { name: "v", hostPath: { path: "/a" } },
  ],
  VolumeMount: [
    { name: "v", mountPath: "/a" },
    { name: "v", mountPath: "/b" },
  ],
  EnvVar: [{ name: "A" }, { name: "B" }],
  EnvFromSource: [{ prefix: "A" }, { prefix: "B" }],
  Container: [container("a"), container("b")],
  Affinity: [{ podAffinity: {} }, { nodeAffinity: {} }],
  Toleration: [{ key: "a" }, { key: "b" }],
  PodSecurityContext: [{ fsGroup: 1 }, { fsGroup: 2 }],
  SecurityContext: [{ runAsUser: 1 }, { runAsUser: 2 }],
  Lifecycle: [{ preStop: {} }, { postStart: {} }],
  PodDNSConfig: [{ searches: ["a"] }, { searches: ["b"] }],
  HostAlias: [{ ip: "127.0.0.2" }, { ip: "127.0.0.3" }],
  IngressTLS: [{ secretName: "a" }, { secretName: "b" }],
  Service: [{ spec: { type: "NodePort" } }, { spec: { type: "LoadBalancer" } }],
  schedule: ["0 * * * *", "30 * * * *"],
  timeZone: ["UTC", "Asia/Kolkata"],
  concurrencyPolicy: ["Allow", "Forbid"],
  successfulRunHistoryLimit: [0, 1],
  failedRunHistoryLimit: [0, 1],
  startingDeadlineSeconds: [1, 3600],
  ...Object.fromEntries(["driverStart", "executorStart", "run"].map((name) => [name, ["1m", "2m"]])),
  // The state machine reads the time, and the pod only shows whether there is one.
  sleepAfter: [undefined, "1m"],
  indexURL: ["https://a.test/simple", "https://b.test/simple"],
  outputURL: ["s3a://a", "s3a://b"],
  maxMemory: ["8g", "9g"],
  number: [2, 3],
  string: ["a", "b"],
  integer: [2000, 2001],
  boolean: [true, false],
};

/** What a field needs around it to count. */
const SURROUNDINGS: [RegExp, object][] = [
  [/^/, { mainApplicationFile: "local:///a.jar", mainClass: "Main" }],
  [/^volumes|volumeMounts/, { volumes: [SAMPLES.Volume[0]], driver: { volumeMounts: [SAMPLES.VolumeMount[0]] } }],
  [
    /^dynamicAllocation/,
    { dynamicAllocation: { enabled: true }, sparkConf: { "spark.shuffle.sort.io.plugin.class": "Remote" } },
  ],
  [/^firesteel\.engine/, { sparkVersion: "4.1.4" }],
  [/^batchSchedulerOptions/, { batchScheduler: "volcano" }],
  [/^monitoring/, { monitoring: { exposeDriverMetrics: true, prometheus: { jmxExporterJar: "/jmx.jar" } } }],
];

function sample(name: string, shape: JsonSchema, which: number, only?: [string, unknown]) {
  if (!only && name === "files" && shape.additionalProperties) return { "a.py": SAMPLES[name][which][0] };
  if (!only && name in SAMPLES) return SAMPLES[name][which];
  if (shape.items) return [sample("", shape.items, which, only)];
  if (shape.embeds) return SAMPLES[shape.embeds][which];
  if (shape.additionalProperties) return { key: sample("", shape.additionalProperties, which, only) };
  if (!shape.properties) return shape.enum?.[which * (shape.enum.length - 1)] ?? SAMPLES[shape.type ?? ""][which];
  const needed = [...(shape.required ?? []), ...("ingressURLFormat" in shape.properties ? ["ingressURLFormat"] : [])];
  return Object.fromEntries([
    ...needed.map((key) => [key, sample(key, shape.properties?.[key] ?? {}, 0)]),
    ...(only ? [only] : []),
  ]);
}

/** Each field with no fields of its own, and for it two specs that differ in nothing else. */
function leaves(shape: JsonSchema): [path: string, values: unknown[]][] {
  const { properties } = shape.items ?? shape.additionalProperties ?? shape;
  return Object.entries(properties ?? {}).flatMap(([name, field]) => {
    const inner = leaves(field);
    const own: [string, unknown[]][] = [["", [0, 1].map((which) => sample(name, field, which))]];
    return (inner.length > 0 ? inner : own).map(([path, values]): [string, unknown[]] => [
      path ? `${name}.${path}` : name,
      values.map((value) => sample("", shape, 0, [name, value])),
    ]);
  });
}

const LEAVES = leaves(jsonSchemaOf(specSchema));

it("finds the fields", () => {
  expect(LEAVES.map(([path]) => path)).toEqual(
    expect.arrayContaining(["executor.secrets.secretType", "driver.envSecretKeyRefs.key", "volumes"]),
  );
});

const NOTEBOOK = { mainApplicationFile: "local:///a.ipynb", mainClass: undefined };

/** The notebook comes last, since `value` has the required fields, and so a jar. */
const surrounded = (path: string, value: unknown) =>
  [
    ...SURROUNDINGS.filter(([pattern]) => pattern.test(path)).map(([, more]) => more),
    value,
    /^firesteel\.(python|notebook|maxRows|runOn)/.test(path) ? NOTEBOOK : {},
  ].reduce(merged, {});

it.for(LEAVES)("spec.%s changes the output, or is listed with its reason", ([path, values]) => {
  const specs = values.map((value) => surrounded(path, value));
  const [one, other] = specs.map((spec) => render(spec, { settings: { ingress: { urlFormat: "ui.test" } } }).objects);
  const [, reason] = WITHOUT_EFFECT.find(([pattern]) => pattern.test(path)) ?? [];
  if (!reason) return expect(one).not.toEqual(other);
  expect(one).toEqual(other);
  if (reason.startsWith("warned"))
    expect(planOf(specs[1]).findings.map((finding) => finding.path[1])).toContain(path.split(".")[0]);
});

it.for(leaves(jsonSchemaOf(CONNECT.spec)))("a SparkConnect's spec.%s changes the output", ([path, values]) => {
  const [one, other] = values.map((value) => renderServer(surrounded(path, value)).objects);
  expect(one).not.toEqual(other);
});

/** A completed run, a failed one, and two more that overlap, each observed a minute late. */
function playSchedule(spec) {
  const job = new SimulatedSchedule(merged({ schedule: "@hourly" }, spec)).after(0).after(60);
  for (const outcome of ["Completed", "Failed", undefined, undefined] as const) {
    const run = job.after(3600).runs.at(-1);
    if (run && outcome) job.end(run, outcome);
  }
  return [job.runs.map(({ name }) => name), job.released];
}

it.for(leaves(jsonSchemaOf(SCHEDULE.spec)))("a schedule's spec.%s changes its runs", ([path, values]) => {
  const due = { sequence: 1, time: 0, isManual: false };
  const [one, other] = values.map((spec: any) =>
    path.startsWith("template.")
      ? runManifest({ metadata: { name: "job" }, spec } as any, due)
      : playSchedule({ ...spec, ...(path !== "schedule" && { schedule: "@hourly" }) }),
  );
  expect(one).not.toEqual(other);
});
