import { shortened } from "./names.ts";

/** The labels by which objects are found again. Live pods carry them across upgrades, so none may change. */
export const LABELS = {
  appName: "sparkoperator.k8s.io/app-name",
  /** In place of appName, on a SparkConnect's objects. */
  connectName: "sparkoperator.k8s.io/connect-name",
  scheduleName: "sparkoperator.k8s.io/scheduled-app-name",
  /** On a scheduled run until its schedule has recorded it. The value is the run's sequence number. It blocks the start. */
  held: "firesteel/held",
  /** On an application or a schedule until its files are uploaded. It blocks the start. */
  uploading: "firesteel/uploading",
  /** On an application or a schedule: the size of its uploads, which counts against the namespace's total. */
  uploadBytes: "firesteel/upload-bytes",
  /** On a ConfigMap or Secret that `firesteel submit` created, and that is deleted with its owner. */
  upload: "firesteel/upload",
  submissionId: "sparkoperator.k8s.io/submission-id",
  launched: "sparkoperator.k8s.io/launched-by-spark-operator",
  created: "sparkoperator.k8s.io/created-by-spark-operator",
  appUid: "firesteel/app-uid",
  run: "firesteel/run",
  role: "spark-role",
  sparkAppId: "spark-app-selector",
} as const;

export const ANNOTATIONS = {
  /** On an executor: the memory limit that the operator resizes the pod to, since Spark overwrites the template's. */
  memoryLimit: "firesteel/memory-limit",
  /** On a driver whose gate is lifted: its own uid, which a copy that is restored from a backup does not have. */
  podUid: "firesteel/pod-uid",
  /** On a Connect server's Service: a hash of what the Service was built from. */
  serviceHash: "firesteel/service-hash",
  /** Beside the label `uploading`: the object's age in seconds at which its upload counts as abandoned. */
  uploadSeconds: "firesteel/upload-seconds",
  /** On a schedule: each new value starts one run. */
  runNow: "firesteel/run-now",
  /** On a Connect server: each new value counts as a use, and so wakes it. */
  wake: "firesteel/wake",
  /** On a run: the digest of the request that gave it its own tick or parameters. */
  request: "firesteel/request",
} as const;

/** Keeps a driver from being scheduled until its uid is recorded in status. */
export const SCHEDULING_GATE = "firesteel/unrecorded";

/** The labels by which Kubeflow ties a pod to its owner. A new custom resource takes a `firesteel/` label instead. */
const KUBEFLOW_OWNER_LABELS = new Set<string>([LABELS.appName, LABELS.connectName, LABELS.submissionId]);

/** The keys by which a kind's pods may name their owner. Each is reserved, so that no user can set it. */
export type NameLabel = typeof LABELS.appName | typeof LABELS.connectName | `firesteel/${string}`;

/** Whether only the operator may set a key. With such a key, an object could pass for another application's. */
export const isReservedKey = (key: string): boolean => key.startsWith("firesteel/") || KUBEFLOW_OWNER_LABELS.has(key);

/** A user's labels or annotations, as they may go on an object. */
export const withoutReservedKeys = (map: Record<string, string> = {}): Record<string, string> =>
  Object.fromEntries(Object.entries(map).filter(([key]) => !isReservedKey(key)));

export const appNameLabel = (name: string): string => shortened(name, 63);

export interface Labelled {
  labels?: Record<string, string>;
  ownerReferences?: { uid: string; kind?: string }[];
}

/** The kinds for which Kubeflow's operator creates pods. A new kind adds none here, since its objects get `appUid`. */
const KUBEFLOW_OWNER_KINDS = new Set<unknown>(["SparkApplication", "SparkConnect"]);

/** The uid of the application that an object belongs to. Kubeflow's objects give it only in an owner reference. */
export function applicationUidOf({ labels, ownerReferences }: Labelled): string | undefined {
  return labels?.[LABELS.appUid] ?? ownerReferences?.find(({ kind }) => KUBEFLOW_OWNER_KINDS.has(kind))?.uid;
}

/** Whether an object of ours has lost its owner reference, as in a restore from a backup. It is never garbage collected. */
export const isOwnerless = ({ labels, ownerReferences }: Labelled): boolean =>
  !!labels?.[LABELS.appUid] && !ownerReferences?.length;

/** The run that an object was created for. Kubeflow's objects count as run 0, before all of ours. */
export const runOf = ({ labels }: Labelled): number => Number(labels?.[LABELS.run]) || 0;
