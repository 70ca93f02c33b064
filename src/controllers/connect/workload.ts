import type { StoredConnect } from "../../api/connect.ts";
import type { Workload } from "../../workload/decide-types.ts";

/** A Connect server as the state machine runs it: a driver that is always restarted, however it exits. */
export function toWorkload({ metadata, spec, status }: StoredConnect): Workload {
  const restartPolicy = { type: "Always", onFailureRetryInterval: 2 } as const;
  return {
    metadata,
    // The Service is left out of the spec's hash, so that an edit of it applies in place.
    spec: { ...spec, server: { ...spec.server, service: undefined }, restartPolicy },
    status: status?.firesteel?.application,
    policy: {},
    canComplete: false,
    canSuspend: false,
    canExpire: false,
  };
}
