// Measures the operator with very many running applications. No pod really runs: the benchmark writes their status.
import { setTimeout as sleep } from "node:timers/promises";
import { APPLICATION, type StoredApplication } from "../../src/api/application.ts";
import type { Client } from "../../src/kube/client.ts";
import { pathOf, RESOURCES } from "../../src/kube/resources.ts";
import type { Pod } from "../harness/driver-tracker.ts";
import { reportPod } from "../harness/fake-kubelet.ts";
import type { OperatorProcess } from "../harness/operator-process.ts";
import { eventually } from "../machine/commands.ts";
import { say, step } from "../machine/progress.ts";
import { measureInterleaved } from "./burst-cost.ts";
import type { Figure } from "./figure.ts";
import { countWrites, cpuMs, memoryMiB } from "./meters.ts";
import { withTwoTestbeds } from "./testbed.ts";
import { inParallel, Workload } from "./workload.ts";

const EXECUTORS = 5;
/** Kubernetes matches each pod against every Service of its namespace, so a single namespace would take hours. */
const PER_NAMESPACE = 100;
/** Longer than a watch lasts, so that the idle cost includes renewing the watches. */
const IDLE_MS = 70_000;

/** Copies the driver's pod with the executor role, so that the copy is about as large as a real executor's pod. */
function executorOf({ metadata: { name, labels }, spec }: Pod, number: number): object {
  return {
    metadata: { name: `${name}-0123456789abcdef-exec-${number}`, labels: { ...labels, "spark-role": "executor" } },
    spec: { ...spec, containers: spec?.containers.map((spark) => ({ ...spark, name: "spark-kubernetes-executor" })) },
  };
}

async function addNamespace(client: Client, count: number): Promise<void> {
  using load = await Workload.open(client);
  await inParallel(count, async (n) => {
    const { driver } = await (await load.apply(`job-${n}`)).done;
    const addExecutor = async (number: number): Promise<void> =>
      reportPod(client, await load.create(RESOURCES.Pod, executorOf(driver, number)), "running");
    await reportPod(client, driver, "running");
    await Promise.all(Array.from({ length: EXECUTORS }, (_, index) => addExecutor(index + 1)));
  });
  await eventually("status to show every executor", async () => {
    const apps = await client.list<StoredApplication>(pathOf(APPLICATION, load.namespace), {});
    const states = apps.flatMap(({ status }) => [
      status?.applicationState?.state,
      ...Object.values(status?.executorState ?? {}),
    ]);
    const running = states.filter((state) => state === "RUNNING").length;
    if (running !== count * (EXECUTORS + 1)) throw new Error(`${running} drivers and executors are running`);
  });
}

function waitForEmptyQueue(operator: OperatorProcess): Promise<void> {
  return eventually("a reconcile of every application", async () => {
    const { body } = await operator.get("/metrics");
    if (!/^firesteel_queue_depth 0$/m.test(body)) throw new Error("the queue is not empty");
  });
}

export function measureFleet(applications: number): Promise<Figure[]> {
  return withTwoTestbeds(async (empty, { client, startOperator }) => {
    const early = await empty.startOperator();
    const [before] = await step("Bursts before there is a fleet", () =>
      measureInterleaved([{ client: empty.client, pid: early.pid }]),
    );
    await early.stop();

    const first = await startOperator();
    for (let created = 0; created < applications; created += PER_NAMESPACE) {
      await addNamespace(client, Math.min(PER_NAMESPACE, applications - created));
      if (created % 1000 === 0)
        say(
          `  ${created + PER_NAMESPACE} of ${applications} are running, in ${memoryMiB(first.pid, "now").toFixed(0)} MiB`,
        );
    }
    const writesSince = await countWrites(client);
    const grown = memoryMiB(first.pid, "peak");
    await first.stop("SIGTERM");

    const start = performance.now();
    const second = await step("Restarting the operator", startOperator);
    await waitForEmptyQueue(second);
    const restartSeconds = (performance.now() - start) / 1000;
    const cpuBefore = cpuMs(second.pid);
    await step("Idling", () => sleep(IDLE_MS));
    const idleCpu = ((cpuMs(second.pid) - cpuBefore) * 1000) / IDLE_MS;
    const writes = await writesSince();
    const listed = memoryMiB(second.pid, "peak");
    say(`  It made ${writes} writes, in ${listed.toFixed(0)} MiB`);
    const { pid } = await empty.startOperator();
    const [alone, present] = await step("Bursts without the fleet and with it, in turn", () =>
      measureInterleaved([
        { client: empty.client, pid },
        { client, pid: second.pid },
      ]),
    );

    const size = `${applications.toLocaleString("en")} applications and ${(applications * EXECUTORS).toLocaleString("en")} executors`;
    return [
      { measure: `Peak memory, growing to ${size}`, unit: "MiB", value: grown, target: { atMost: 500 } },
      { measure: "Peak memory, restarting over them", unit: "MiB", value: listed, target: { atMost: 500 } },
      { measure: "Peak memory, after bursts on top of them", unit: "MiB", value: memoryMiB(second.pid, "peak") },
      { measure: "From that restart to a reconcile of each", unit: "s", value: restartSeconds },
      {
        measure: `Writes in that restart and ${IDLE_MS / 1000} s of idling`,
        unit: "",
        value: writes,
        target: { atMost: 0 },
      },
      { measure: "CPU while idling", unit: "ms a second", value: idleCpu },
      {
        measure: "CPU for each submission with them present, beside none",
        unit: "ms",
        value: present.cpu,
        baseline: alone.cpu,
        target: { atMost: 1.3 },
      },
      { measure: "… beside none, before the fleet was made", unit: "ms", value: present.cpu, baseline: before.cpu },
      { measure: "… with deletions and pauses counted too", unit: "ms", value: present.allCpu, baseline: alone.allCpu },
      { measure: "… their pace", unit: "a minute", value: present.perMinute, baseline: alone.perMinute },
    ];
  });
}
