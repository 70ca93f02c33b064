// The end of the log of a master or a worker that has crashed, read once for each crash.
import { pathOf, RESOURCES } from "../../kube/resources.ts";
import type { ReconcileContext } from "../../runtime/controller.ts";
import { lastError } from "./diagnose.ts";
import type { DaemonPod } from "./views.ts";

const LIMITS = { tailLines: 200, limitBytes: 128 * 1024 };
const DEADLINE_MS = 5000;

export class CrashLogCache {
  /** By the cluster's key. Status names one problem, so one pod's error is enough. */
  readonly #errors = new Map<string, { crash: string; error: string }>();

  /** The last error that the pod logged before it crashed, masked. It is empty if the log cannot be read. */
  async errorOf({ key, client, object, redactor, compute }: ReconcileContext, pod: DaemonPod): Promise<string> {
    const crash = `${pod.uid}/${pod.crash?.at}`;
    const known = this.#errors.get(key);
    if (known?.crash === crash) return known.error;
    const path = pathOf(RESOURCES.Pod, object.metadata.namespace, pod.name, "log");
    const query = { ...LIMITS, container: pod.container, previous: !!pod.runningSince };
    const log = await client.text({ path, query, deadlineMs: DEADLINE_MS }).catch(() => "");
    const error = await compute(() => lastError(redactor.mask(log)));
    if (error) this.#errors.set(key, { crash, error });
    return error;
  }

  forget(key: string): void {
    this.#errors.delete(key);
  }
}
