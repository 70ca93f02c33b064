import { expect, inject } from "vitest";
import { reportPod } from "../../dev/harness/fake-kubelet.ts";
import { FaultProxy } from "../../dev/harness/fault-proxy.ts";
import type { OperatorAccess } from "../../dev/harness/install.ts";
import { OperatorProcess } from "../../dev/harness/operator-process.ts";
import { admin, Namespace, until } from "../support/cluster.ts";

declare module "vitest" {
  interface ProvidedContext {
    operator: OperatorAccess;
  }
}

/** A test's own namespace, and operators that watch only that namespace, with the rights that the chart gives. */
export class Harness extends Namespace {
  #onFinished;

  static async of({ onTestFinished }, labels = {}) {
    const harness = new Harness((await Namespace.create(labels)).name);
    harness.#onFinished = onTestFinished;
    return harness;
  }

  static async withOperator(test, ...flags: string[]) {
    const harness = await Harness.of(test);
    return { harness, operator: await harness.startOperator(flags) };
  }

  spawnOperator(flags: string[] = [], access = inject("operator")) {
    const operator = new OperatorProcess(access, [`--namespaces=${this.name}`, ...flags]);
    this.#onFinished(async () => {
      await operator.stop();
      expect(JSON.stringify(operator.log), "the operator's role must cover all that it does").not.toMatch(
        /cannot \w+ resource/,
      );
    });
    return operator;
  }

  async startOperator(flags: string[] = [], access = inject("operator")) {
    const operator = this.spawnOperator(flags, access);
    await operator.logged("ready");
    return operator;
  }

  async startProxy() {
    const proxy = new FaultProxy(inject("operator"));
    this.#onFinished(() => proxy.stop());
    return { proxy, access: await proxy.start() };
  }

  /** Waits for a driver pod that has no scheduling gate and is not the pod `earlier`. */
  driver(name: string, earlier?) {
    return until(async () => {
      const [pod] = await this.list("Pod", `sparkoperator.k8s.io/app-name=${name},spark-role=driver`);
      expect(pod?.spec, "a driver pod").toBeDefined();
      expect(pod.spec.schedulingGates).toBeUndefined();
      expect(pod.metadata.uid).not.toBe(earlier?.metadata.uid);
      return pod;
    });
  }

  report(pod, outcome: "running" | number) {
    return reportPod(admin, pod, outcome);
  }

  /** Reports a Connect server's pod as running, with this status for its Ready condition. */
  reportServer(name: string, ready: string) {
    const containerStatuses = [
      {
        name: "spark-kubernetes-driver",
        image: "spark",
        imageID: "",
        ready: ready === "True",
        restartCount: 0,
        state: { running: {} },
      },
    ];
    const status = {
      phase: "Running",
      podIP: "10.0.0.7",
      conditions: [{ type: "Ready", status: ready }],
      containerStatuses,
    };
    return admin.json({ method: "PATCH", path: this.path("Pod", `${name}-server`, "status"), body: { status } });
  }

  /** Creates an executor pod as the driver would, but with no owner, so that only the operator can delete it. */
  addExecutor(driver, number: number, metadata = {}, memory?: string) {
    const labels = { ...driver.metadata.labels, "spark-role": "executor" };
    const name = `${labels["spark-app-name"]}-${labels["firesteel/run"]}-exec-${number}`;
    const container = { name: "spark-kubernetes-executor", image: "spark", resources: { limits: { memory } } };
    const spec = { restartPolicy: "Never", containers: [container] };
    return this.create("Pod", { metadata: { name, labels, ...metadata }, spec });
  }

  async conf(name: string) {
    const [map] = await this.list("ConfigMap", `sparkoperator.k8s.io/app-name=${name}`);
    return map.data["spark.properties"];
  }
}
