// Runs applications through two operator replicas under repeated faults, and counts what went wrong.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { parseCount } from "../../src/cli/flags.ts";
import { Client } from "../../src/kube/client.ts";
import { chooseControlPlane } from "../cluster/choose.ts";
import { DriverTracker } from "../harness/driver-tracker.ts";
import { FaultProxy } from "../harness/fault-proxy.ts";
import { installForHarness } from "../harness/install.ts";
import { eventually } from "../machine/commands.ts";
import { say, step } from "../machine/progress.ts";
import { audit } from "./audit.ts";
import { Replicas } from "./replicas.ts";
import { createApplication, NAMESPACE, type Scenario, scenarioFor, simulateDriver } from "./workload.ts";

const { applications, rounds, seed } = new Command("npm run chaos --")
  .option("--applications <count>", "how many to run", parseCount, 1000)
  .option("--rounds <count>", "how often to inject each kind of fault", parseCount, 5)
  .option("--seed <text>", "decides what happens to each application, and the order and timing of faults", "1")
  .parse()
  .opts<{ applications: number; rounds: number; seed: string }>();

/** A number from 0 to 1 that depends only on the seed and the label, and not on the order in which things happen. */
const random = (label: string): number =>
  createHash("sha256").update(`${seed}/${label}`).digest().readUInt32BE() / 2 ** 32;

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
const cluster = await (await chooseControlPlane()).start({ images: [] });
process.env.KUBECONFIG = cluster.kubeconfig;
const client = new Client();
const proxy = new FaultProxy(await installForHarness(cluster));
const replicas = new Replicas(await proxy.start());

const scenarios = new Map<string, Scenario>();
const tracker = new DriverTracker(client, [NAMESPACE]);
tracker.onRelease = (pod, nth) => {
  const name = pod.metadata.labels?.["sparkoperator.k8s.io/app-name"] ?? "";
  void simulateDriver(client, pod, scenarios.get(name)?.drivers[nth] ?? 0, 1500 * random(`${name}/${nth}`));
};
await tracker.start();
const drivers = (): number => [...tracker.released.values()].flat().length;

const FAULTS: Record<string, () => Promise<unknown>> = {
  "kill -9": async () => (await replicas.leader()).stop(),
  "frozen leader": () => replicas.freezeLeader(2000),
  "reset watches": async () => proxy.breakWatches("reset"),
  "expired watches": async () => proxy.breakWatches("expire"),
  "API server restart": () => cluster.restartApiServer(),
};
const schedule = Array.from({ length: rounds }, (_, round) =>
  Object.keys(FAULTS).map((fault) => ({ fault, order: random(`${round}/${fault}`) })),
)
  .flat()
  .sort((a, b) => a.order - b.order);

const STUCK_AFTER_MS = 60_000;
const start = Date.now();
for (const [index, { fault }] of schedule.entries()) {
  // Each fault hits a fresh batch, so that it interrupts submissions, retries and teardowns. All batches but the newest
  // must first have had their drivers, or most applications would run only after the last fault.
  const earlier = [...scenarios].slice(0, -applications / schedule.length);
  const isBehind = (): boolean =>
    earlier.some(([name, scenario]) => (tracker.released.get(name)?.length ?? 0) < scenario.drivers.length);
  for (const since = Date.now(); isBehind() && Date.now() - since < STUCK_AFTER_MS; ) await sleep(100);
  await replicas.leader();
  const batch: Promise<unknown>[] = [];
  while (scenarios.size < (applications * (index + 1)) / schedule.length) {
    const name = `job-${scenarios.size}`;
    scenarios.set(name, scenarioFor(scenarios.size, random(name)));
    batch.push(createApplication(client, name));
  }
  await Promise.all(batch);
  await sleep(2500 * random(`delay/${index}`) ** 2);
  say(`${index + 1}/${schedule.length}: ${fault}, with ${scenarios.size} applications created`);
  await FAULTS[fault]?.();
}

/** An audit lists every object, so auditing without a pause would take the CPU that the operator needs. */
const AUDIT_EVERY_MS = 3 * applications;

await step("Waiting for every application to come to rest", async () => {
  let last = { progress: "", at: Date.now() };
  while (Date.now() - last.at < STUCK_AFTER_MS) {
    await sleep(AUDIT_EVERY_MS);
    const { stuck, orphans } = await eventually("an audit", () => audit(client, scenarios, tracker));
    if (stuck.length + orphans.length === 0) return;
    const progress = `${drivers()} drivers have run, and ${stuck.length} applications have yet to end`;
    if (progress !== last.progress) last = { progress, at: Date.now() };
    say(progress);
  }
});
const result = await audit(client, scenarios, tracker);
const problems = Object.entries(result) as [string, string[]][];
for (const [kind, names] of problems) if (names.length > 0) say(`${kind}: ${names.slice(0, 20).join(", ")}`);
const summary = {
  applications: scenarios.size,
  drivers: drivers(),
  faults: schedule.length,
  seconds: Math.round((Date.now() - start) / 1000),
  ...Object.fromEntries(problems.map(([kind, names]) => [kind, names.length])),
};
process.stdout.write(`${JSON.stringify(summary)}\n`);
tracker.stop();
await replicas.stop();
await cluster.stop();
process.exit(problems.some(([, names]) => names.length > 0) ? 1 : 0);
