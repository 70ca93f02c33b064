// Runs a job that works and one that fails on a throwaway cluster, as a user would: with kubectl alone.
import { delimiter, dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { V1Pod } from "@kubernetes/client-node";
import { Command } from "commander";
import colors from "picocolors";
import type { StoredApplication } from "../src/api/application.ts";
import { choosePlatform } from "./cluster/choose.ts";
import { type Cluster, kubectl } from "./cluster/cluster.ts";
import { engineImage, operatorImage } from "./images/images.ts";
import { inProject } from "./machine/paths.ts";
import { say, step } from "./machine/progress.ts";

const JOB_SECONDS = 600;

type Item = ({ kind: "SparkApplication" } & StoredApplication) | ({ kind: "Pod" } & V1Pod);

function summaryOf(item: Item): string {
  if (item.kind === "Pod") return item.metadata?.deletionTimestamp ? "Terminating" : (item.status?.phase ?? "");
  const { state = "new", errorMessage = "" } = item.status?.applicationState ?? {};
  return state === "FAILED" ? state : `${state} ${errorMessage}`.trim();
}

/** Applies an example, prints each change of the application and its pods, and returns the final state. */
async function runExample(cluster: Cluster, example: string): Promise<string> {
  await kubectl(cluster, ["apply", "--filename", inProject(`examples/${example}.yaml`)]);
  const start = Date.now();
  let before = new Map<string, string>();
  while (Date.now() - start < JOB_SECONDS * 1000) {
    const { items } = JSON.parse(await kubectl(cluster, ["get", "sparkapp,pods", "--output=json"])) as {
      items: Item[];
    };
    const own = items.filter(({ metadata }) => metadata?.name?.startsWith(example));
    const now = new Map(own.map((item) => [`${item.kind.toLowerCase()}/${item.metadata?.name}`, summaryOf(item)]));
    for (const name of new Set([...now.keys(), ...before.keys()])) {
      if (now.get(name) === before.get(name)) continue;
      const clock = colors.dim(`${((Date.now() - start) / 1000).toFixed(0).padStart(4)} s`);
      say(`${clock}  ${name.padEnd(36)} ${colors.bold(now.get(name) ?? "gone")}`);
    }
    before = now;
    const state = now.get(`sparkapplication/${example}`) ?? "";
    if (/^(COMPLETED|FAILED)/.test(state)) return state;
    await sleep(1000);
  }
  return `not finished after ${JOB_SECONDS} s`;
}

async function installOperator(cluster: Cluster): Promise<void> {
  await kubectl(cluster, ["apply", "--kustomize", inProject("manifests")]);
  await kubectl(cluster, ["rollout", "status", "--namespace=spark-operator", "deployment", "--timeout=180s"]);
}

async function runPi(cluster: Cluster): Promise<void> {
  say(`${colors.cyan("▸")} Running a job: kubectl apply -f examples/pi.yaml`);
  const state = await runExample(cluster, "pi");
  const log = await kubectl(cluster, ["logs", "pi-driver"]).catch(() => "");
  const [answer] = /^Pi is roughly .*/m.exec(log) ?? [];
  if (state !== "COMPLETED" || !answer)
    throw new Error(`${log.slice(-3000)}\n${await kubectl(cluster, ["get", "sparkapp", "pi"])}The job is ${state}`);
  process.stdout.write(`\n${colors.bold(answer)}\n\n`);
}

async function showFailure(cluster: Cluster): Promise<void> {
  const example = "out-of-memory";
  say(`${colors.cyan("▸")} Running a job that fails on purpose: kubectl apply -f examples/${example}.yaml`);
  const state = await runExample(cluster, example);
  say(`${colors.cyan("▸")} Asking why: kubectl get sparkapp ${example}`);
  process.stdout.write(`\n${await kubectl(cluster, ["get", "sparkapp", example])}\n`);
  if (state !== "FAILED") throw new Error(`The job should have failed, and is ${state}`);
}

function printKeptClusterHelp({ kubeconfig, kubectl: client, stopCommand }: Cluster): void {
  say(`The cluster is still up. To reach it, in a shell of its own:
  export KUBECONFIG=${kubeconfig} PATH=${dirname(client)}${delimiter}$PATH
  kubectl get sparkapp
To stop it and remove all of it:
  ${stopCommand}`);
}

const { keep } = new Command("npm run demo --")
  .description("Runs a PySpark job, and one that fails, on a throwaway local cluster.")
  .option("--keep", "leave the cluster up afterwards", !!process.env.npm_config_keep)
  .parse()
  .opts<{ keep: boolean }>();

let cluster: Cluster | undefined;
let interruption: Promise<void> | undefined;
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => {
    interruption ??= step("Interrupted; cleaning up", async () => cluster?.stop()).finally(() => process.exit(130));
  });
}

try {
  const platform = await choosePlatform({ node: true });
  say(`The cluster will be ${platform.name}.`);
  const building = [operatorImage(platform.builder), engineImage(platform.builder)];
  const [images] = await Promise.all([Promise.all(building), platform.prepare({ node: true })]);
  const started = await platform.start({ images, keep });
  cluster = started;
  await step("Installing the operator: kubectl apply -k manifests", () => installOperator(started));
  await runPi(cluster);
  await showFailure(cluster);
} catch (error) {
  await interruption;
  say(colors.red(error instanceof Error ? error.message : String(error)));
  process.exitCode = 1;
}
await interruption;
if (cluster && keep) printKeptClusterHelp(cluster);
else if (cluster) await step("Removing the cluster", cluster.stop);
// After one build has failed, the other need not be waited for.
else process.exit();
