// An application in one of Kueue's queues: what Kueue would lose, or count too little of.

import type { Spec } from "../../api/application-spec.ts";
import { type Finding, warning } from "../../api/finding.ts";
import { QUOTA_CONTAINER, queueOf } from "../../api/kueue.ts";
import type { Role, RoleSpec } from "../../api/pod-spec.ts";
import { dynamicAllocationOf, firstExecutors } from "../../spark/executors.ts";
import { cpuOf } from "../build/pod/conf-steps.ts";
import type { Pod } from "../build/pod/driver.ts";
import { asQuantities, podRequests } from "../build/pod/requests.ts";
import { countedByKueue } from "../kueue-quota.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { chosen, pathOf } from "./check.ts";
import { checkRefusals } from "./kueue-webhook.ts";

function* checkPod(app: Resolved, role: Role, pod: Pod, fields: RoleSpec = {}): Iterable<Finding> {
  const [asked, counted] = [podRequests(pod.spec), countedByKueue(fields)];
  const shortIn = (amounts: typeof asked): string[] =>
    Object.keys(asked).filter((name) => (amounts[name] ?? 0) < Number(asked[name]));
  if (shortIn(counted).length === 0) return;
  // The advice replaces a quota container that is there, so it repeats what that one makes up for.
  const initContainers = fields.initContainers?.filter(({ name }) => name !== QUOTA_CONTAINER);
  const short = shortIn(countedByKueue({ ...fields, initContainers }));
  const shown = (amounts: typeof asked): string =>
    Object.entries(asQuantities(Object.fromEntries(short.map((name) => [name, amounts[name] ?? 0]))))
      .map(([name, amount]) => `${name}: ${amount}`)
      .join(", ");
  const request = cpuOf(app.conf, role).request;
  const isCpuMended = Number(countedByKueue({ ...fields, coreRequest: request }).cpu) >= Number(asked.cpu);
  const fixes = [
    short.includes("cpu") && isCpuMended && `set coreRequest: "${request}"`,
    short.some((name) => name !== "cpu" || !isCpuMended) &&
      `begin initContainers with {name: ${QUOTA_CONTAINER}, resources: {requests: {${shown(asked)}}}}, which only Kueue reads`,
  ];
  const problem = `asks for {${shown(asked)}} for each pod, of which Kueue counts {${shown(counted)}}`;
  yield warning("kueue-undercounts", ["spec", role], problem, fixes.filter(Boolean).join(", and "));
}

function* checkExecutors({ conf }: Resolved, spec: Spec): Iterable<Finding> {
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

export function* checkKueue(app: Resolved, spec: Spec, pods: { driver: Pod; executorPreview: Pod }): Iterable<Finding> {
  if (!queueOf(app.metadata) || !app.profile.supportsKueue) return;
  yield* checkRefusals(app.metadata, spec);
  yield* checkExecutors(app, spec);
  yield* checkPod(app, "driver", pods.driver, spec.driver);
  if (firstExecutors(app.conf) > 0 || dynamicAllocationOf(app.conf))
    yield* checkPod(app, "executor", pods.executorPreview, spec.executor);
  if (Object.keys(spec.nodeSelector ?? {}).length > 0) {
    const fix = "move it to driver.nodeSelector and executor.nodeSelector";
    yield warning("conflict", ["spec", "nodeSelector"], "is erased by Kueue when it evicts the job", fix);
  }
  if (spec.firesteel?.onOutOfMemory) {
    const problem = "does nothing in a queue, since a larger pod would outgrow what Kueue has reserved";
    yield warning(
      "no-effect",
      ["spec", "firesteel", "onOutOfMemory"],
      problem,
      "remove it, and raise the memory by hand",
    );
  }
}
