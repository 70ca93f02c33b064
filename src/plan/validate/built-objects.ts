// The mistakes that show only in the built objects: duplicate names, requests above limits, and size.

import { error, type Finding, quote, warning } from "../../api/finding.ts";
import type { Role } from "../../api/pod-spec.ts";
import { parseQuantity } from "../../api/quantity.ts";
import { hasExecutorPods } from "../../spark/executors.ts";
import type { Pod } from "../build/pod/driver.ts";
import { allContainers } from "../build/pod/pod-builder.ts";
import { lacksWorkingFolder, workingFolderOf } from "../build/pod/writable-folders.ts";
import { CONF_DIR } from "../names-labels-and-paths.ts";
import type { Rendered } from "../plan.ts";
import type { Resolved } from "../resolve/resolved.ts";

/** Kubernetes' limit for a ConfigMap. */
const MAX_CONF_BYTES = 1024 * 1024;

function firstDuplicate(values: (string | undefined)[]): string | undefined {
  const seen = new Set<string>();
  return values.find((value) => value && (seen.has(value) || !seen.add(value)));
}

function* checkCollisions({ spec }: Pod, role: Role): Iterable<Finding> {
  const [spark] = spec.containers;
  const lists = {
    "containers named": allContainers(spec).map(({ name }) => name),
    "volumes named": (spec.volumes ?? []).map(({ name }) => name),
    "mounts at": (spark?.volumeMounts ?? []).map(({ mountPath }) => mountPath),
    "ports named": (spark?.ports ?? []).map(({ name }) => name),
  };
  for (const [what, values] of Object.entries(lists)) {
    const value = firstDuplicate(values);
    if (value === undefined) continue;
    const fix = value === CONF_DIR ? "put those files in sparkConfigMap" : "change or remove one of them";
    yield error("conflict", ["spec", role], `gives its pod two ${what} ${quote(value)}`, fix);
  }
}

function* checkLimits({ spec }: Pod, role: Role): Iterable<Finding> {
  for (const { name, resources: { requests = {}, limits = {} } = {} } of allContainers(spec)) {
    for (const [resource, request] of Object.entries(requests)) {
      if (!(Number(parseQuantity(String(request))) > Number(parseQuantity(String(limits[resource]))))) continue;
      const problem = `has ${name} ask for ${request} of ${resource}, above its limit of ${limits[resource]}`;
      yield error("conflict", ["spec", role], problem, "raise that limit, or ask for less");
    }
  }
}

function* checkPod(app: Resolved, pod: Pod, role: Role): Iterable<Finding> {
  yield* checkCollisions(pod, role);
  yield* checkLimits(pod, role);
  const [spark] = pod.spec.containers;
  if (!spark || !lacksWorkingFolder(app, role, spark)) return;
  const problem = `has a read-only root, and Spark must copy the job's files into ${workingFolderOf(spark)}`;
  const fix = "keep the image's files in another folder, and a volume is mounted there";
  yield warning("conflict", ["spec", role], problem, fix);
}

export function* checkBuiltObjects(app: Resolved, objects: Rendered): Iterable<Finding> {
  yield* checkPod(app, objects.driver, "driver");
  if (hasExecutorPods(app.conf)) yield* checkPod(app, objects.executorPreview, "executor");
  for (const { data = {} } of objects.support) {
    const bytes = Object.values(data).reduce((sum, text) => sum + Buffer.byteLength(text), 0);
    if (bytes <= MAX_CONF_BYTES) continue;
    const problem = `renders to ${bytes} bytes of configuration, and a ConfigMap holds ${MAX_CONF_BYTES}`;
    yield error("too-large", ["spec"], problem, "move large values to files that the job reads");
  }
}
