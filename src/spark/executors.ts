// How many executors a job has, by its conf.
import { type Conf, K8S } from "./conf-layers.ts";

/** Spark's driver-only mode, in which tasks run in the driver's own pod. */
export const hasLocalMaster = (conf: Conf): boolean => !!conf.get(`${K8S}.driver.master`)?.startsWith("local");

/** Whether the driver creates pods. A job on a Connect server or a standalone cluster has another master, or none. */
export const hasExecutorPods = (conf: Conf): boolean =>
  !hasLocalMaster(conf) && !!conf.get("spark.master")?.startsWith("k8s:");

export const isDynamic = (conf: Conf): boolean =>
  conf.isTrue("spark.dynamicAllocation.enabled") && !hasLocalMaster(conf);

/** The prefix of the keys by which Spark adds executors, if it does. DStreams have their own. */
export const dynamicAllocationOf = (conf: Conf): string | undefined =>
  ["spark.dynamicAllocation", "spark.streaming.dynamicAllocation"].find(
    (prefix) => conf.isTrue(`${prefix}.enabled`) && !hasLocalMaster(conf),
  );

/** How many executor pods Spark asks for as it starts. */
export function firstExecutors(conf: Conf): number {
  const count = (key: string, byDefault = 0): number => Number(conf.get(`spark.${key}`) ?? byDefault);
  if (!hasExecutorPods(conf)) return 0;
  if (!isDynamic(conf)) return count("executor.instances", 2);
  const keys = ["executor.instances", "dynamicAllocation.initialExecutors", "dynamicAllocation.minExecutors"];
  return Math.max(...keys.map((key) => count(key)));
}
