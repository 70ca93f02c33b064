import { shortened } from "./names.ts";

/** The labels by which objects are found again. Live pods carry them across upgrades, so none may change. */
export const LABELS = {
  appName: "sparkoperator.k8s.io/app-name",
  /** In place of appName, on a SparkConnect's objects. */
  connectName: "sparkoperator.k8s.io/connect-name",
  scheduleName: "sparkoperator.k8s.io/scheduled-app-name",
  /** On a scheduled run until its schedule has recorded it, with its number. Nothing starts while it is there. */
  held: "firesteel/held",
  /** On an application or a schedule until its files are uploaded. Nothing starts while it is there. */
  uploading: "firesteel/uploading",
  /** On an application or a schedule: what its uploads add to the namespace's sum. */
  uploadBytes: "firesteel/upload-bytes",
  /** On a ConfigMap or Secret that `firesteel submit` made, which goes with its owner. */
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
  /** On an executor: the limit to raise it to, since Spark overwrites the template's. */
  memoryLimit: "firesteel/memory-limit",
  /** On a Connect server's Service: a hash of what it was made from. */
  serviceHash: "firesteel/service-hash",
  /** Beside the label `uploading`: the seconds from its creation after which its upload counts as abandoned. */
  uploadSeconds: "firesteel/upload-seconds",
  /** On a schedule: each new value starts one run. */
  runNow: "firesteel/run-now",
} as const;

/** Keeps a driver from being scheduled until its uid is recorded in status. */
export const GATE = "firesteel/unrecorded";

const OWNER_LABELS = new Set<string>([LABELS.appName, LABELS.connectName, LABELS.submissionId]);

/** Whether only the operator may set it. With one of these, an object would pass for another application's. */
export const isReservedKey = (key: string): boolean => key.startsWith("firesteel/") || OWNER_LABELS.has(key);

/** A user's labels or annotations, as they may go on an object. */
export const withoutReservedKeys = (map: Record<string, string> = {}): Record<string, string> =>
  Object.fromEntries(Object.entries(map).filter(([key]) => !isReservedKey(key)));

export const appNameLabel = (name: string): string => shortened(name, 63);

/** The label by which the objects of an application, or else of a SparkConnect, are found. */
export const nameLabel = (name: string, isConnect: boolean): Record<string, string> => ({
  [isConnect ? LABELS.connectName : LABELS.appName]: appNameLabel(name),
});

export interface Labelled {
  labels?: Record<string, string>;
  ownerReferences?: { uid: string; kind?: string }[];
}

/** The uid of the application that an object belongs to. Kubeflow's objects say so only by their owner. */
export function applicationUidOf({ labels, ownerReferences }: Labelled): string | undefined {
  return (
    labels?.[LABELS.appUid] ??
    ownerReferences?.find((owner) => owner.kind === "SparkApplication" || owner.kind === "SparkConnect")?.uid
  );
}

/** One of ours that has lost its owner, as in a restore from a backup. No garbage collector will take it. */
export const isOwnerless = ({ labels, ownerReferences }: Labelled): boolean =>
  !!labels?.[LABELS.appUid] && !ownerReferences?.length;

/** The run that an object was made for. Kubeflow's objects count as run 0, before all of ours. */
export const runOf = ({ labels }: Labelled): number => Number(labels?.[LABELS.run]) || 0;
