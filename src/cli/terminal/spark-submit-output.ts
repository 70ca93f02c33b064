// The lines that tools read from spark-submit. Airflow finds the driver by them, and judges the job by the last exit code.
import type { StoredApplication } from "../../api/application.ts";
import type { Found } from "../../client/index.ts";
import { exitCodeOf, hasEnded } from "../../workload/status-summary.ts";
import { type Attachment, attach, showProgress } from "./follow-job.ts";
import { say } from "./print.ts";

const DRIVER_WAIT_MS = 10_000;

function driverLines({ metadata: { namespace }, status }: StoredApplication): string[] {
  const pod = status?.driverInfo?.podName ?? "";
  return [
    `pod name: ${pod}`,
    `labels: spark-app-selector -> ${status?.sparkApplicationId}, spark-role -> driver`,
    `submission ID ${namespace}:${pod}`,
    // Airflow takes a pod's name only if it has two dashes, or after these very words.
    ...(/-.*-/.test(pod) || namespace === "spark" ? [] : [`for Airflow, in any namespace: submission ID spark:${pod}`]),
  ];
}

/**
 * Even with no wait for the job's end, spark-submit returns only once the driver exists. Airflow then watches that pod
 * itself, so it must get its name however long the job is queued.
 */
export async function asSparkSubmit(
  attachment: Attachment,
  found: Found<StoredApplication>,
  { waits, isForAirflow }: { waits: boolean; isForAirflow: boolean },
): Promise<StoredApplication | undefined> {
  const { cluster, signal } = attachment;
  const ended = waits
    ? await attach(attachment, found, driverLines)
    : await showProgress(cluster, found, {
        signal: isForAirflow ? signal : AbortSignal.any([signal, AbortSignal.timeout(DRIVER_WAIT_MS)]),
        onDriver: (app) => driverLines(app).forEach(say),
        until: ({ status }) => !!status?.firesteel?.driverUID,
      });
  if (!ended || !hasEnded(ended)) return ended;
  process.exitCode = exitCodeOf(ended);
  say(`exit code: ${process.exitCode}`);
  return ended;
}
