// Checks the endings that dev/harness/pod-endings.ts simulates against a real kubelet, where one node can produce them.
// A shell stands in for Spark.
import { describe, expect, it } from "vitest";
import { FakeKubelet } from "../../dev/harness/fake-kubelet.ts";
import { ENDING_SCENARIOS } from "../../dev/harness/pod-endings.ts";
import { admin, kubectl, reasonOf, stateOf, until } from "../support/cluster.ts";
import { job, jobNamespace } from "./jobs.ts";

const onTerm = (action: string) => `trap '${action}' TERM; echo waiting; sleep 999 & wait; wait`;

function shell(name: string, script: string, spec = {}, container = {}) {
  const containers = [{ name: "spark-kubernetes-driver", command: ["bash", "-c", script], ...container }];
  return job(name, { driver: { coreRequest: "10m", template: { spec: { ...spec, containers } } } });
}

const mounting = (volume: object) =>
  [{ volumes: [{ name: "v", ...volume }] }, { volumeMounts: [{ name: "v", mountPath: "/v" }] }] as const;
const PORT = { ports: [{ containerPort: 9999, hostPort: 19_999 }] };

async function driverApi(ns, isStarted = true) {
  await until(async () =>
    isStarted
      ? expect(await ns.log("job-driver")).toContain("waiting")
      : expect((await ns.get("Pod", "job-driver")).status.containerStatuses).toBeDefined(),
  );
  return new FakeKubelet((request) => admin.text(request), await ns.get("Pod", "job-driver"));
}

const remove = (grace?: number, isStarted?: boolean) => async (ns) => (await driverApi(ns, isStarted)).delete(grace);

/** Preempts the driver by competing for its host port, which leaves the node's other pods alone. */
async function preempt(ns) {
  await driverApi(ns);
  await kubectl(["create", "priorityclass", ns.name, "--value=1000"]);
  await ns.apply(shell("urgent", "true", { priorityClassName: ns.name }, PORT));
}

const ENDINGS: [scenario: string, manifest: object, act?: (ns) => Promise<unknown>][] = [
  // First, since the kubelet measures disk use only once a minute.
  [
    "is evicted for its disk use and exits with 0",
    shell("job", `head -c 3M /dev/zero > /v/f; ${onTerm("exit 0")}`, ...mounting({ emptyDir: { sizeLimit: "1Mi" } })),
  ],
  ["exits with 0", shell("job", "sleep 2")],
  ["exits with 255", shell("job", "exit 255")],
  ["is deleted and exits with 0", shell("job", onTerm("exit 0")), remove()],
  ["is deleted and exits with 1", shell("job", onTerm("exit 1")), remove()],
  ["is deleted and outlasts its grace", shell("job", onTerm("")), remove(1)],
  ["is deleted by force", shell("job", onTerm("exit 0")), remove(0)],
  [
    "is deleted before it starts",
    shell("job", "true", ...mounting({ secret: { secretName: "absent" } })),
    remove(undefined, false),
  ],
  ["is drained and exits with 0", shell("job", onTerm("exit 0")), async (ns) => (await driverApi(ns)).drain()],
  ["is preempted and exits with 0", shell("job", onTerm("exit 0"), {}, PORT), preempt],
  ["passes its deadline and exits with 0", shell("job", onTerm("exit 0"), { activeDeadlineSeconds: 6 })],
];

describe.concurrent("a real kubelet gives the same outcome as the fake one for a driver that", () => {
  it.for(ENDINGS)("%s", async ([scenario, manifest, act], test) => {
    const ns = await jobNamespace(test);
    await ns.apply(manifest);
    await act?.(ns);
    const app = await ns.appWhen("job", (current) => ["COMPLETED", "FAILED"].includes(stateOf(current)));
    expect(reasonOf(app), app.status.conditions[0].message).toBe(ENDING_SCENARIOS[scenario]!.reason);
  });
});
