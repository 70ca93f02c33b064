// More memory for the attempt after one that ran out of it.
import { attemptOf } from "../api/attempt.ts";
import type { Role } from "../api/pod-spec.ts";
import type { Cause, Reason } from "../api/reasons.ts";
import type { PastAttempt, StoredRecord } from "../api/status.ts";
import { ceilingMiB } from "../spark/memory.ts";
import type { Prerequisite } from "./decision.ts";
import type { StatusBuilder } from "./status-builder.ts";

/** The kernel kills for what is outside the heap, and the JVM throws for what is inside. */
const SHORTAGES: Partial<Record<Reason, [Role, "memory" | "memoryOverhead"]>> = {
  DriverOOMKilled: ["driver", "memoryOverhead"],
  DriverOutOfHeap: ["driver", "memory"],
  ExecutorOOMKilled: ["executor", "memoryOverhead"],
  PythonWorkerCrashed: ["executor", "memoryOverhead"],
  ExecutorOutOfHeap: ["executor", "memory"],
};

export function needMoreMemory({ app, care, ledger, seen }: StatusBuilder, why: Cause): Prerequisite | undefined {
  const [role, field] = SHORTAGES[why.reason] ?? [];
  if (!role || !field || !care.onOutOfMemory || seen.increaseMemory) return undefined;
  return {
    kind: "moreMemory",
    attempt: attemptOf(app.metadata.uid, ledger.run, ledger.specHash),
    role,
    field,
    ...care.onOutOfMemory,
  };
}

/** The raised values, as the lines of a manifest. */
export function memoryUsed({ ledger }: { ledger?: StoredRecord }): PastAttempt["raisedMemory"] {
  const lines = Object.entries(ledger?.raisedMemory ?? {}).flatMap(([role, fields]) =>
    Object.entries(fields).map(([field, size]) => `${role}.${field}: ${size}`),
  );
  return lines.join(", ") || undefined;
}

/** Call it once the failed attempt is closed, and a retry is certain. */
export function raiseMemory(draft: StatusBuilder): undefined {
  const { increaseMemory } = draft.seen;
  if (!increaseMemory?.role) return;
  const { role, fields, fromMiB, toMiB } = increaseMemory;
  if (toMiB <= fromMiB)
    return draft.emit(
      "Warning",
      "MemoryCeilingReached",
      `The ${role}'s pod has ${fromMiB} MiB, and onOutOfMemory.maxMemory allows no more.`,
    );
  const ceiling = ceilingMiB(draft.care.onOutOfMemory ?? {});
  draft.ledger.raisedUnderMiB = Number.isFinite(ceiling) ? ceiling : undefined;
  draft.ledger.raisedMemory = {
    ...draft.ledger.raisedMemory,
    [role]: { ...draft.ledger.raisedMemory?.[role], ...fields },
  };
  draft.emit(
    "Warning",
    "MemoryRaised",
    `The ${role}'s pod goes from ${fromMiB} to ${toMiB} MiB. To start there, write ${memoryUsed(draft)} into the manifest.`,
  );
}

/** Once the ceiling is lowered, or the raising is turned off, the next attempt has the manifest's memory. True if that changed status. */
export function forgetMemoryPastCeiling({ care, ledger, isFollowing, isFinished }: StatusBuilder): boolean {
  if (!ledger.raisedMemory || isFollowing || isFinished) return false;
  const raisedUnder = ledger.raisedUnderMiB ?? Number.POSITIVE_INFINITY;
  if (care.onOutOfMemory && ceilingMiB(care.onOutOfMemory) >= raisedUnder) return false;
  Object.assign(ledger, { raisedMemory: undefined, raisedUnderMiB: undefined });
  return true;
}
