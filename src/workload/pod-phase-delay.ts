import { causeFromPodStatus } from "./pod-endings.ts";
import type { PodView } from "./pod-view.ts";
import type { StatusBuilder } from "./status-builder.ts";

/** A pod's phase follows its container's exit within seconds, unless the node goes down in between. */
const MAX_PHASE_DELAY_MS = 20_000;

/** The kubelet may report an exit first, and report only with the phase that it evicted the pod or is shutting down. */
export function awaitsKubeletReason(builder: StatusBuilder, pod: PodView): boolean {
  const exitedAt = pod.exit?.at;
  const isExplained = pod.exitedByItself || pod.gone || pod.deletedBy;
  if (!pod.awaitsPhase || !exitedAt || isExplained || causeFromPodStatus(pod)) return false;
  return !builder.isDue(exitedAt + MAX_PHASE_DELAY_MS);
}
