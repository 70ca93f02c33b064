// onOutOfMemory: more memory for the attempt after one that ran out of it.
import type { Role } from "../api/pod-spec.ts";
import type { Cause, Reason } from "../api/reasons.ts";
import type { StoredRecord } from "../api/status.ts";
import { ceilingMiB, type MemoryField, OFF_HEAP } from "../spark/memory.ts";
import { isServersMemory } from "./run-on-server.ts";
import type { StatusBuilder } from "./status-builder.ts";
import { CONTINUE, DONE, needs, type Step } from "./step.ts";

/** The kernel kills a pod for memory outside the heap, and the JVM throws for memory inside it. */
const FIELD_TO_RAISE: Partial<Record<Reason, [Role, MemoryField]>> = {
  DriverOOMKilled: ["driver", "memoryOverhead"],
  DriverOutOfHeap: ["driver", "memory"],
  DriverOutOfOffHeap: ["driver", "offHeap"],
  ExecutorOOMKilled: ["executor", "memoryOverhead"],
  PythonWorkerCrashed: ["executor", "memoryOverhead"],
  ExecutorOutOfHeap: ["executor", "memory"],
  ExecutorOutOfOffHeap: ["executor", "offHeap"],
};

export function requestMoreMemory(builder: StatusBuilder, why: Cause): Step {
  const [role, field] = FIELD_TO_RAISE[why.reason] ?? [];
  const { onOutOfMemory } = builder.workload.policy;
  if (!role || !field || !onOutOfMemory || builder.observed.moreMemory || isServersMemory(builder, why))
    return CONTINUE;
  return needs({ kind: "moreMemory", attempt: builder.currentAttempt, role, field, ...onOutOfMemory });
}

/** The raised values as a manifest would have them, such as `executor.memory: 3g`. */
export function formatRaisedMemory(raised: StoredRecord["raisedMemory"] = {}): string | undefined {
  const lines = Object.entries(raised).flatMap(([role, fields]) =>
    Object.entries(fields).map(
      ([field, size]) => `${field === "offHeap" ? `sparkConf["${OFF_HEAP}"]` : `${role}.${field}`}: ${size}`,
    ),
  );
  return lines.join(", ") || undefined;
}

/** Call this after `endAttempt`, and only when a retry is certain. */
export function raiseMemory(builder: StatusBuilder): void {
  const { moreMemory } = builder.observed;
  if (!moreMemory?.role) return;
  const { role, fields, fromMiB, toMiB } = moreMemory;
  const atCeiling = `The ${role}'s pod has ${fromMiB} MiB, and onOutOfMemory.maxMemory allows no more.`;
  if (toMiB <= fromMiB) return builder.emit("Warning", "MemoryCeilingReached", atCeiling);
  const { retries } = builder.record;
  const ceiling = ceilingMiB(builder.workload.policy.onOutOfMemory ?? {});
  retries.raisedUnderMiB = Number.isFinite(ceiling) ? ceiling : undefined;
  retries.raisedMemory = { ...retries.raisedMemory, [role]: { ...retries.raisedMemory?.[role], ...fields } };
  const advice = `To start there, write ${formatRaisedMemory(retries.raisedMemory)} into the manifest.`;
  builder.emit("Warning", "MemoryRaised", `The ${role}'s pod goes from ${fromMiB} to ${toMiB} MiB. ${advice}`);
}

/** Once maxMemory is lowered or onOutOfMemory is removed, the next attempt has the manifest's memory again. */
export function resetMemoryAboveCeiling({ workload, record, hasActiveDriver, isFinished }: StatusBuilder): Step {
  const { raisedMemory, raisedUnderMiB = Number.POSITIVE_INFINITY, ...counts } = record.retries;
  const { onOutOfMemory } = workload.policy;
  if (!raisedMemory || hasActiveDriver || isFinished) return CONTINUE;
  if (onOutOfMemory && ceilingMiB(onOutOfMemory) >= raisedUnderMiB) return CONTINUE;
  record.retries = counts;
  return DONE;
}
