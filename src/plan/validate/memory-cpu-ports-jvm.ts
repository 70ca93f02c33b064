// Memory, CPU, ports and JVM options: the values that the operator itself must read to make a pod.

import { error, type Finding, quote, warning } from "../../api/finding.ts";
import { ROLES, type Role } from "../../api/pod-spec.ts";
import { parseQuantity } from "../../api/quantity.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { FACTOR_KEYS, MEMORY_KEYS, MIN_HEAP_MIB } from "../../spark/memory.ts";
import { parseSize } from "../../spark/units.ts";
import { cpuOf, customResources } from "../build/pod/spark-keys-to-pod.ts";
import { driverPorts, GRPC_PORT } from "../build/ports.ts";
import { type CheckInput, chosen, chosenAmong, invalidSetting, pathOf, written } from "./check.ts";

const SIZE_FIX = "write a size with its unit, such as 512m, 4g or 4Gi";
const MAX_PLAUSIBLE_POD_MIB = 32 * 1024 ** 2;
const PORT_KEYS = [
  "spark.driver.port",
  "spark.driver.blockManager.port",
  "spark.blockManager.port",
  "spark.ui.port",
  GRPC_PORT.key,
];

/** The keys whose values are checked here, which `checkConfValues` therefore skips. */
export const RESOURCE_KEYS = new Set([
  ...MEMORY_KEYS.keys(),
  ...FACTOR_KEYS,
  ...PORT_KEYS,
  ...ROLES.map((role) => `spark.${role}.cores`),
]);

function* checkReadable({ conf }: CheckInput): Iterable<Finding> {
  for (const [key, bareUnit] of MEMORY_KEYS) {
    const size = chosen(conf, key);
    if (size && parseSize(size.value, bareUnit) === undefined) {
      yield error("invalid-size", pathOf(size), `is ${quote(size.value)}, which is not a size`, SIZE_FIX);
    }
  }
  for (const factor of chosenAmong(conf, FACTOR_KEYS)) {
    if (!/^(\d+(?:\.\d*)?|\.\d+)(e-?\d)?$/i.test(factor.value.trim()))
      yield invalidSetting(factor, "write a share of the heap, such as 0.2");
  }
  for (const port of chosenAmong(conf, PORT_KEYS)) {
    if (!/^\d+$/.test(port.value.trim()) || Number(port.value) > 65535)
      yield invalidSetting(port, "write a port number, up to 65535");
  }
}

function* checkPorts(app: CheckInput): Iterable<Finding> {
  const ports = driverPorts(app).map(({ port }) => port);
  const clientKeys = app.profile.clientPorts.map(({ key }) => key);
  const keys = new Set([...PORT_KEYS.filter((key) => key !== "spark.blockManager.port"), ...clientKeys]);
  for (const setting of chosenAmong(app.conf, [...keys])) {
    const isShared = ports.filter((port) => port === Number(setting.value)).length > 1;
    if (isShared || (clientKeys.includes(setting.key) && Number(setting.value) === 0)) {
      const problem = "is no port that the driver's Service can have for it alone";
      yield error("conflict", pathOf(setting), problem, `write one other than 0, ${[...new Set(ports)].join(", ")}`);
    }
  }
  if (app.exporter && app.roles.driver.exposesMetrics && ports.includes(app.exporter.port)) {
    const path = ["spec", "monitoring", "prometheus", "port"];
    yield warning("conflict", path, "is one of Spark's own ports", "write another, such as 8090");
  }
}

function* checkHeap({ comet, conf, roles }: CheckInput, role: Role): Iterable<Finding> {
  const { memory } = roles[role];
  const heap = chosen(conf, `spark.${role}.memory`);
  // `checkComet` judges a heap that is divided.
  const isTooSmall = memory.heap < MIN_HEAP_MIB && comet?.role !== role;
  if (heap && isTooSmall && !conf.get("spark.testing.reservedMemory", "spark.testing")) {
    const problem = `is ${memory.heap} MiB, and Spark does not start with less than ${MIN_HEAP_MIB}`;
    const report = memory.heap === 0 ? error : warning;
    if (parseSize(heap.value, 1) !== undefined)
      yield report("invalid-size", pathOf(heap), problem, "write 512m or more");
  }
  if (memory.total > MAX_PLAUSIBLE_POD_MIB) {
    const problem = `asks for ${memory.total} MiB, since a bare number counts in MiB and not in bytes`;
    yield warning("invalid-size", heap ? pathOf(heap) : ["spec", role], problem, SIZE_FIX);
  }
}

function* checkMemoryLimit({ roles, spec }: CheckInput, role: Role): Iterable<Finding> {
  const { memory, memoryLimit } = roles[role];
  const limit = spec[role]?.memoryLimit;
  const path = ["spec", role, "memoryLimit"];
  if (limit && memoryLimit === undefined)
    yield error("invalid-size", path, `is ${quote(limit)}, which is not a size`, SIZE_FIX);
  if (memoryLimit !== undefined && memoryLimit < memory.total) {
    const bare = /^\d+$/.test(limit ?? "") ? " (a bare number is bytes)" : "";
    const problem = `is ${memoryLimit} MiB${bare}, below the pod's request of ${memory.total} MiB for heap and overhead`;
    yield error("conflict", path, problem, `write ${memory.total}m or more, or remove it`);
  }
}

function* checkCpu({ conf }: CheckInput, role: Role): Iterable<Finding> {
  const cores = chosen(conf, `spark.${role}.cores`);
  if (cores && !/^[1-9]\d*$/.test(cores.value.trim()))
    yield invalidSetting(cores, `write a whole number from 1 up, and ask for part of a CPU with ${role}.coreRequest`);
  const [request, limit] = ["request", "limit"].map((bound) => chosen(conf, `${K8S}.${role}.${bound}.cores`));
  for (const amount of [request, limit]) {
    if (!amount || (parseQuantity(amount.value.trim()) ?? -1) >= 0) continue;
    yield invalidSetting(amount, "write an amount of CPU, such as 500m or 1.5");
  }
  const requested = cpuOf(conf, role).request;
  if (limit && Number(parseQuantity(limit.value.trim())) < Number(parseQuantity(requested))) {
    const problem = `is ${limit.value}, below the CPU request of ${requested}`;
    yield error("conflict", pathOf(limit), problem, `raise it, or lower the request with ${role}.coreRequest`);
  }
  for (const { key, vendor } of customResources(conf, role)) {
    const amount = chosen(conf, key);
    const fix = `set ${key.replace(/amount$/, "vendor")}, such as nvidia.com`;
    if (amount && !vendor) yield error("missing-field", pathOf(amount), "has no vendor, which Kubernetes needs", fix);
  }
}

function* checkJavaOptions({ conf }: CheckInput, role: Role): Iterable<Finding> {
  for (const options of ["extra", "default"].map((kind) => written(conf, `spark.${role}.${kind}JavaOptions`))) {
    if (options?.value.includes("-Xmx")) {
      yield error("conflict", pathOf(options), "has -Xmx, which Spark refuses", `set the heap with ${role}.memory`);
    } else if (role === "executor" && options?.value.includes("-Dspark")) {
      const fix = "move those settings to sparkConf";
      yield error("conflict", pathOf(options), "has -Dspark..., which Spark refuses", fix);
    }
  }
}

export function* checkResources(app: CheckInput): Iterable<Finding> {
  yield* checkReadable(app);
  yield* checkPorts(app);
  for (const role of ROLES) {
    yield* checkHeap(app, role);
    yield* checkMemoryLimit(app, role);
    yield* checkCpu(app, role);
    yield* checkJavaOptions(app, role);
  }
  // Spark compares a task's CPUs with an executor's cores even in driver-only mode.
  const taskCpus = chosen(app.conf, "spark.task.cpus");
  const cores = Number(app.conf.get("spark.executor.cores"));
  if (taskCpus && Number(taskCpus.value) > cores) {
    const problem = `is more than an executor's ${cores} cores, so no task could run`;
    yield warning("conflict", pathOf(taskCpus), problem, "raise executor.cores to at least as many");
  }
}
