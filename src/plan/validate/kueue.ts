// For an application in a Kueue queue: the fields that Kueue would erase, and the resources that it would undercount.

import { type Finding, warning } from "../../api/finding.ts";
import { QUOTA_CONTAINER, queueOf } from "../../api/kueue.ts";
import type { Role } from "../../api/pod-spec.ts";
import { dynamicAllocationOf, firstExecutors } from "../../spark/executors.ts";
import type { Pod } from "../build/pod/driver.ts";
import { asQuantities, podRequests } from "../build/pod/requests.ts";
import { cpuOf } from "../build/pod/spark-keys-to-pod.ts";
import { countedByKueue } from "../kueue-quota.ts";
import type { Rendered } from "../plan.ts";
import { type CheckInput, chosen, noEffect, pathOf } from "./check.ts";
import { checkKueueWebhook } from "./kueue-webhook.ts";

function* checkPod(app: CheckInput, role: Role, pod: Pod): Iterable<Finding> {
  const fields = app.spec[role] ?? {};
  const [requested, counted] = [podRequests(pod.spec), countedByKueue(fields)];
  const shortIn = (amounts: typeof requested): string[] =>
    Object.keys(requested).filter((name) => (amounts[name] ?? 0) < Number(requested[name]));
  if (shortIn(counted).length === 0) return;
  // The suggested quota container replaces an existing one, so it must also cover what the existing one covers.
  const initContainers = fields.initContainers?.filter(({ name }) => name !== QUOTA_CONTAINER);
  const short = shortIn(countedByKueue({ ...fields, initContainers }));
  const shown = (amounts: typeof requested): string =>
    Object.entries(asQuantities(Object.fromEntries(short.map((name) => [name, amounts[name] ?? 0]))))
      .map(([name, amount]) => `${name}: ${amount}`)
      .join(", ");
  const request = cpuOf(app.conf, role).request;
  const isCpuFixed = Number(countedByKueue({ ...fields, coreRequest: request }).cpu) >= Number(requested.cpu);
  const fixes = [
    short.includes("cpu") && isCpuFixed && `set coreRequest: "${request}"`,
    short.some((name) => name !== "cpu" || !isCpuFixed) &&
      `begin initContainers with {name: ${QUOTA_CONTAINER}, resources: {requests: {${shown(requested)}}}}, which only Kueue reads`,
  ];
  const problem = `asks for {${shown(requested)}} for each pod, of which Kueue counts {${shown(counted)}}`;
  yield warning("kueue-undercounts", ["spec", role], problem, fixes.filter(Boolean).join(", and "));
}

function* checkExecutors({ conf, spec }: CheckInput): Iterable<Finding> {
  const prefix = dynamicAllocationOf(conf);
  const dynamic = prefix && chosen(conf, `${prefix}.enabled`);
  const counted = spec.executor?.instances ?? 0;
  if (dynamic) {
    const isBounded = Number(conf.get(`${prefix}.maxExecutors`)) <= counted;
    const fix = `remove it, or set executor.instances and ${prefix}.maxExecutors to the same number`;
    if (!isBounded && !spec.dynamicAllocation?.enabled)
      yield warning("kueue-undercounts", pathOf(dynamic), "lets Spark add executors that Kueue does not count", fix);
  } else if (counted < firstExecutors(conf)) {
    const problem = `is all that Kueue reads, so it counts ${counted} of ${firstExecutors(conf)} executors`;
    yield warning("kueue-undercounts", ["spec", "executor", "instances"], problem, `write ${firstExecutors(conf)}`);
  }
}

export function* checkKueue(app: CheckInput, pods: Rendered): Iterable<Finding> {
  const { metadata, spec } = app;
  if (!queueOf(metadata) || !app.profile.supportsKueue) return;
  yield* checkKueueWebhook(metadata, spec);
  if (!app.runOn) yield* checkExecutors(app);
  yield* checkPod(app, "driver", pods.driver);
  if (!app.runOn && (firstExecutors(app.conf) > 0 || dynamicAllocationOf(app.conf)))
    yield* checkPod(app, "executor", pods.executorPreview);
  if (Object.keys(spec.nodeSelector ?? {}).length > 0) {
    const fix = "move it to driver.nodeSelector and executor.nodeSelector";
    yield warning("conflict", ["spec", "nodeSelector"], "is erased by Kueue when it evicts the job", fix);
  }
  if (spec.firesteel?.onOutOfMemory) {
    const problem = "does nothing in a queue, since a larger pod would outgrow what Kueue has reserved";
    yield noEffect(["firesteel", "onOutOfMemory"], problem, "remove it, and raise the memory by hand");
  }
}
