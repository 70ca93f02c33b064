import { expect, inject, it } from "vitest";
import { kubectl, stateOf, until } from "../support/cluster.ts";
import { installOperator } from "./install-operator.ts";
import { executorsOf, job, jobNamespace, proceed, report, streamJob } from "./jobs.ts";

const inOperatorNamespace = (...args: string[]) => kubectl(["--namespace=spark-operator", ...args]);
const upgrade = (...flags: string[]) => installOperator(inject("cluster"), ...flags);

it("a job gets the right answer though an executor is killed, and the operator is killed, upgraded and down at the end", async (test) => {
  const ns = await jobNamespace(test);
  await ns.apply(job("survivor", { script: "survivor.py" }));
  expect(await report(ns, "survivor", "shuffled")).toBe(10);
  const driver = await ns.get("Pod", "survivor-driver");
  const [first] = await executorsOf(ns);

  await ns
    .kubectl("exec", first.metadata.name, "--", "pkill", "-KILL", "java")
    .catch(() => "the kill ends this command too");
  const states = ({ status }) => Object.values(status.executorState).join();
  await ns.appWhen("survivor", (app) => states(app) === "FAILED,RUNNING");

  await inOperatorNamespace("delete", "pods", "--all", "--force", "--grace-period=0");
  await upgrade("--set=controller.replicas=2", "--set-string=spark.defaultConf.spark\\.ui\\.retainedJobs=7");
  await proceed(ns, "survivor");
  expect(await report(ns, "survivor", "total")).toBe(49_995_000);

  await upgrade("--set=controller.replicas=0");
  await until(async () => expect(await inOperatorNamespace("get", "pods", "--output=name")).toBe(""));
  await proceed(ns, "survivor");
  await until(async () => expect((await ns.get("Pod", "survivor-driver")).status.phase).toBe("Succeeded"));
  expect(stateOf(await ns.app("survivor"))).toBe("RUNNING");

  await upgrade();
  const app = await ns.appIn("survivor", "COMPLETED");
  expect(app.status).toMatchObject({ executionAttempts: 1, firesteel: { driverUID: driver.metadata.uid } });
  expect(states(app)).toBe("FAILED,COMPLETED");
});

it("a stream resumes after its driver is deleted, with no record lost or repeated", async (test) => {
  const ns = await jobNamespace(test);
  await ns.apply(streamJob(ns, "stream.py"));
  await report(ns, "stream", "streaming");
  await ns.kubectl("delete", "pod", "stream-driver", "--wait=false");

  const { status } = await ns.appIn("stream", "COMPLETED");
  expect(status.firesteel.attempts.map(({ reason }) => reason)).toEqual(["DriverDeleted", "Completed"]);
  const { firstBatch, fed, records } = await report(ns, "stream", "result");
  expect(firstBatch).toBeGreaterThanOrEqual(2);
  expect(fed).toBeGreaterThanOrEqual(400);
  expect(records).toEqual(Array.from({ length: fed }, (_, index) => index));
});
