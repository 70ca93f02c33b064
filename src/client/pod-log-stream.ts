import type { V1Pod } from "@kubernetes/client-node";
import { pause } from "../kube/backoff.ts";
import { RESOURCES } from "../kube/resources.ts";
import { linesOf } from "../kube/stream-lines.ts";
import { hasTerminated, type PodView, viewPod } from "../workload/pod-view.ts";
import type { Cluster } from "./cluster.ts";
import { RetryBudget } from "./retry.ts";

export interface PodLogRequest {
  pod: string;
  /** Tells the attempts apart, since a driver's name is the same in each. */
  uid?: string;
  follow?: boolean;
  /** The log of the container before its last restart. */
  previous?: boolean;
  tailLines?: number;
  signal: AbortSignal;
}

const DAY_MS = 86_400_000;

/** The API server resumes a log at a whole second, so the lines of the last second are kept, to be skipped. */
interface Position {
  second?: string;
  lines: Set<string>;
}

async function* newLines(
  cluster: Cluster,
  pod: PodView,
  { follow, previous, tailLines, signal }: PodLogRequest,
  position: Position,
): AsyncGenerator<string> {
  const start = position.second ? { sinceTime: position.second } : { tailLines };
  const query = { container: pod.container, follow, previous, timestamps: true, ...start };
  const shown = new Set(position.lines);
  const path = cluster.path(RESOURCES.Pod, pod.name, "log");
  const lines = linesOf(await cluster.client.open({ path, query, signal, deadlineMs: DAY_MS }));
  // A last line with no newline is complete only if the log is not being followed.
  for (let next = await lines.next(); !next.done || (!follow && next.value); next = await lines.next()) {
    const second = `${next.value.slice(0, 19)}Z`;
    if (second > (position.second ?? "") && !Number.isNaN(Date.parse(second))) {
      position.second = second;
      position.lines.clear();
    }
    position.lines.add(next.value);
    if (!shown.has(next.value)) yield next.value.replace(/^\d{4}-\S+ /, "");
  }
}

/** Gives each line of a Spark container's log once, through broken connections. False if that pod never had a log. */
export async function readPodLog(
  cluster: Cluster,
  request: PodLogRequest,
  onLine: (line: string) => void,
): Promise<boolean> {
  const { signal } = request;
  const position: Position = { lines: new Set() };
  const budget = new RetryBudget();
  let hasLog = false;
  for (let failures = 0; !signal.aborted; await pause(Math.min(250 * 2 ** failures, 5000), signal)) {
    try {
      const raw = await cluster.client.find<V1Pod>(cluster.path(RESOURCES.Pod, request.pod));
      const pod = raw && viewPod(raw);
      if (!pod || (request.uid && pod.uid !== request.uid)) break;
      const follow = !!request.follow && !hasTerminated(pod);
      hasLog ||= pod.started;
      if (pod.started) for await (const line of newLines(cluster, pod, { ...request, follow }, position)) onLine(line);
      if (!follow) break;
      failures = 0;
      budget.served();
    } catch (error) {
      if (!signal.aborted && (!request.follow || !budget.allowsRetry(error))) throw error;
      failures += 1;
    }
  }
  return hasLog;
}
