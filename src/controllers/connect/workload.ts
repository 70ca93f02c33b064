import { type SleepRecord, type StoredConnect, sleepAfterMs } from "../../api/connect.ts";
import { cause } from "../../api/reasons.ts";
import type { Workload } from "../../workload/decide-types.ts";

export const SLEEP = {
  asleep: cause(
    "Sleeping",
    "The server sleeps, since nothing has used it. A job that runs on it wakes it, and so does `firesteel connect`",
  ),
  waking: cause("Waking", "The server has been woken, and is starting"),
};

/**
 * A Connect server as the state machine runs it: a driver that is always restarted, however it exits. It is suspended
 * once the stored status says that it sleeps, and `sleep`, which is about to be stored, agrees.
 */
export function toWorkload({ metadata, spec, status }: StoredConnect, sleep?: SleepRecord): Workload {
  const restartPolicy = { type: "Always", onFailureRetryInterval: 2 } as const;
  // The Service and the time are left out of the spec's hash, so that an edit of them applies in place.
  const hashed = {
    ...spec,
    server: { ...spec.server, service: undefined },
    firesteel: spec.firesteel?.engine && { engine: spec.firesteel.engine },
    ...(sleepAfterMs(spec) > 0 && { hasSessionReporter: true }),
  };
  return {
    metadata,
    spec: { ...hashed, restartPolicy, suspend: !!status?.firesteel?.sleep?.since && !!sleep?.since },
    status: status?.firesteel?.application,
    policy: {},
    canComplete: false,
    canSuspend: false,
    canExpire: false,
    sleep: SLEEP,
  };
}
