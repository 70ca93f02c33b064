import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { Namespace, stateOf, until } from "../support/cluster.ts";
import { application, merged } from "../support/manifests.ts";

const FOLDER = join(import.meta.dirname, "jobs");

export async function addScripts(ns: Namespace) {
  const scripts = readdirSync(FOLDER).filter((name) => name.endsWith(".py"));
  const data = Object.fromEntries(scripts.map((name) => [name, readFileSync(join(FOLDER, name), "utf8")]));
  await ns.create("ConfigMap", { metadata: { name: "jobs" }, data });
}

/** A namespace with the scripts of jobs/ in a ConfigMap. It is deleted, with its pods, when the test ends. */
export async function jobNamespace({ onTestFinished }, labels = {}) {
  const ns = await Namespace.create(labels);
  onTestFinished(() => ns.kubectl("delete", "namespace", ns.name, "--wait=false").then(() => {}));
  await addScripts(ns);
  return ns;
}

export const SCRIPTS = { name: "jobs", path: "/jobs" };

/** An application that fits the node. With `script`, it runs that file of jobs/. */
export function job(name: string, { script, ...spec }: Record<string, any> = {}) {
  const small = { coreRequest: "100m", memory: "512m" };
  const driver = { ...small, configMaps: [SCRIPTS], envVars: { PYTHONPATH: "/jobs" } };
  return application(
    name,
    merged({ driver, executor: small, ...(script && { mainApplicationFile: `local:///jobs/${script}` }) }, spec),
  );
}

/** Waits until a job reports a value under this title, and returns the value (see jobs/talk.py). */
export async function report(ns: Namespace, name: string, title: string) {
  const pattern = new RegExp(`^REPORT ${title} (.*)$`, "m");
  const outcome = await until(async () => {
    const app = await ns.app(name);
    const log = await ns.log(`${name}-driver`).catch(() => "");
    const found = pattern.exec(log)?.[1];
    if (found || ["COMPLETED", "FAILED"].includes(stateOf(app))) return { found, log, app };
    throw new Error(`no report ${title} in ${log.slice(-3000)}, with ${JSON.stringify(app.status.applicationState)}`);
  });
  expect(
    outcome.found,
    `${JSON.stringify(outcome.app.status.applicationState)}\n${outcome.log.slice(-6000)}`,
  ).toBeDefined();
  return JSON.parse(outcome.found ?? "");
}

/** Lets a job continue past `await_test` (see jobs/talk.py). */
export const proceed = (ns: Namespace, name: string) =>
  ns.kubectl("exec", `${name}-driver`, "--", "touch", "/tmp/proceed");

export const executorsOf = (ns: Namespace) => ns.list("Pod", "spark-role=executor");

export const hostsIn = (log: string) => /^Tasks ran on (.*)$/m.exec(log)?.[1]?.split(" ");

export const WAIT_FOR_ALL_EXECUTORS = {
  "spark.scheduler.minRegisteredResourcesRatio": "1",
  "spark.scheduler.maxRegisteredResourcesWaitingTime": "300s",
};

/** A stream with one retry, whose pods of both attempts share /data. */
export function streamJob(ns: Namespace, script: string) {
  const volumeMounts = [{ name: "data", mountPath: "/data" }];
  const open = {
    name: "open",
    image: "firesteel-spark:4.3.0",
    command: ["chmod", "777", "/data"],
    securityContext: { runAsUser: 0 },
    volumeMounts,
  };
  return job("stream", {
    script,
    restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 },
    // The node has a private /run, which is removed with the node.
    volumes: [{ name: "data", hostPath: { path: `/run/${ns.name}`, type: "DirectoryOrCreate" } }],
    driver: { volumeMounts, initContainers: [open] },
    executor: { volumeMounts },
  });
}

/** A container's security context that meets the Pod Security Standard `restricted`, with a read-only root. */
export const RESTRICTED = {
  runAsNonRoot: true,
  runAsUser: 185,
  readOnlyRootFilesystem: true,
  allowPrivilegeEscalation: false,
  capabilities: { drop: ["ALL"] },
  seccompProfile: { type: "RuntimeDefault" },
};
