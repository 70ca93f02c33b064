// What the state machine remembers, grouped by what resets it, and the one mapping to the flat form in status.
// The schema in api/status.ts describes each field.
import { type Status, type StoredRecord, statusSchema } from "../api/status.ts";

type Fields = StoredRecord & Omit<Status, "firesteel" | "observedGeneration" | "applicationState" | "conditions">;

const LIFETIMES = {
  /** Never reset. These are at the top of a `RunRecord`. */
  object: ["run", "cleanBefore", "submissionID", "stateSince", "attempts", "alerts"],
  /** The spec against which the next edit is detected. `unplacedHash` leaves out the fields that Kueue writes. */
  spec: ["specHash", "specGeneration", "unplacedHash", "inherited", "wasSuspended"],
  /** Reset by an edit of the spec. */
  retries: [
    "failures",
    "disruptions",
    "submissionFailures",
    "raisedMemory",
    "raisedUnderMiB",
    "submissionAttempts",
    "executionAttempts",
    "lastSubmissionAttemptTime",
  ],
  /** Reset by each new run number. */
  attempt: [
    "driverUID",
    "driverInfo",
    "sparkApplicationId",
    "submitAfter",
    "terminationTime",
    "mainThreadFailure",
    "result",
    "executorState",
    "executorFailure",
    "hadExecutor",
    "endpointsGeneration",
    "endpointProblem",
  ],
  /** Replaced when the next driver is recorded, since clean-up and alerts need them after the attempt. */
  lastDriver: ["hasPodGroup", "history", "scales", "isDriverOnly", "server"],
  /** The wait for a driver, in the namespace queue, in Kueue or behind a refusal. A wait can span run numbers. */
  waiting: ["ticket", "admission", "blockedAtEviction", "waitingSince"],
} as const;

/** The stored names that say too little, and what the record calls them. */
const NAMES = {
  attempts: "pastAttempts",
  cleanBefore: "oldestRemainingRun",
  history: "historyLink",
  inherited: "isFromKubeflow",
  scales: "hasDynamicAllocation",
  ticket: "queuePosition",
} as const;

type Lifetime = keyof typeof LIFETIMES;
type Key<L extends Lifetime> = (typeof LIFETIMES)[L][number];
type Name<K> = K extends keyof typeof NAMES ? (typeof NAMES)[K] : K;
type Group<L extends Lifetime> = { [K in keyof Fields as K extends Key<L> ? Name<K> : never]: Fields[K] };
export type RunRecord = Group<"object"> & { [L in Exclude<Lifetime, "object">]: Group<L> };

const nameOf = (key: string): string => (NAMES as Record<string, string>)[key] ?? key;

/** The record shares its nested values with `status`, so replace such a value and never change it in place. */
export function readRecord(status: Status, specHash: string): RunRecord {
  const fields: Fields = { ...status, run: 1, cleanBefore: 1, specHash, ...status.firesteel };
  const group = <L extends Lifetime>(lifetime: L): Group<L> =>
    Object.fromEntries(LIFETIMES[lifetime].map((key) => [nameOf(key), fields[key]])) as Group<L>;
  return {
    ...group("object"),
    spec: group("spec"),
    retries: group("retries"),
    attempt: group("attempt"),
    lastDriver: group("lastDriver"),
    waiting: group("waiting"),
  };
}

/** A field that is added to the schema is a compile error here until LIFETIMES lists it. */
const KEYS: (keyof Fields extends Key<Lifetime> ? keyof Fields : never)[] = Object.values(LIFETIMES).flat();
const KUBEFLOW_KEYS = KEYS.filter((key) => key in statusSchema.shape);
const FIRESTEEL_KEYS = KEYS.filter((key) => !(key in statusSchema.shape));

/** `before` with the record written into it. Fields that this release does not know are kept. */
export function writeRecord(record: RunRecord, before: Status): Status {
  const { spec, retries, attempt, lastDriver, waiting } = record;
  const values: Record<string, unknown> = { ...record, ...spec, ...retries, ...attempt, ...lastDriver, ...waiting };
  // Kubeflow's schema requires driverInfo, which matters when a cluster goes back to Kubeflow.
  values.driverInfo ??= {};
  const stored = (keys: string[]): object => Object.fromEntries(keys.map((key) => [key, values[nameOf(key)]]));
  const firesteel = { ...before.firesteel, ...stored(FIRESTEEL_KEYS) } as StoredRecord;
  return { ...before, ...stored(KUBEFLOW_KEYS), firesteel };
}
