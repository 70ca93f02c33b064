// Apache's SparkCluster: a standalone master and its workers. The names of its objects and labels are Apache's too.
import type {
  V1ObjectMeta,
  V1ServiceSpec,
  V1StatefulSetSpec,
  V2HorizontalPodAutoscalerSpec,
} from "@kubernetes/client-node";
import * as z from "zod";
import { embedded, optional, textMap } from "./field-types.ts";
import { appNameLabel } from "./labels.ts";
import type { Kind, StoredObject } from "./manifest.ts";
import { AGE_COLUMN, column, READY_PATH, REASON_COLUMN } from "./printer-columns.ts";
import { conditions, observedGeneration, UNOBSERVED_STATUS } from "./status.ts";

const daemonSpec = z.object({
  statefulSetMetadata: optional(embedded<V1ObjectMeta>("ObjectMeta"), "The StatefulSet's labels and annotations."),
  statefulSetSpec: optional(
    embedded<Partial<V1StatefulSetSpec>>("StatefulSetSpec"),
    "The StatefulSet's own fields. Spark runs in its template's container named master, or worker.",
  ),
  serviceMetadata: optional(embedded<V1ObjectMeta>("ObjectMeta"), "The Service's labels and annotations."),
  serviceSpec: optional(embedded<V1ServiceSpec>("ServiceSpec"), "The Service's own fields."),
});

const count = z.int32().min(0);

const spec = z.object({
  runtimeVersions: z
    .object({
      sparkVersion: z.string().describe("The image's version of Spark. It replaces {{SPARK_VERSION}} in the image."),
      scalaVersion: optional(z.string(), "Accepted for Apache's operator, and not used."),
      jdkVersion: optional(z.string(), "Accepted for Apache's operator, and not used."),
    })
    .describe("What the image holds."),
  clusterTolerations: z
    .object({
      instanceConfig: z
        .object({
          initWorkers: count.describe("How many workers to run, or to start with under an autoscaler."),
          minWorkers: count.describe("The fewest workers. If it is below maxWorkers, an autoscaler is created."),
          maxWorkers: count.describe("The most workers."),
        })
        .describe("How many workers run. An edit applies in place."),
    })
    .describe("The cluster's size."),
  sparkConf: optional(textMap, "The master's and workers' settings. spark.kubernetes.container.image is their image."),
  masterSpec: optional(daemonSpec, "The master's StatefulSet and Service."),
  workerSpec: optional(
    daemonSpec.extend({
      horizontalPodAutoscalerSpec: optional(
        embedded<Partial<V2HorizontalPodAutoscalerSpec>>("HorizontalPodAutoscalerSpec"),
        "The autoscaler's metrics and behavior. By default it follows the workers' use of CPU.",
      ),
    }),
    "The workers' StatefulSet, Service and autoscaler.",
  ),
});

/** Apache's states, but for ResourceReleased: a cluster keeps its objects until it is deleted. */
export const CLUSTER_STATES = ["Submitted", "SchedulingFailure", "RunningHealthy", "Failed"] as const;

const state = z.object({
  currentStateSummary: optional(z.string(), `One of ${CLUSTER_STATES.join(", ")}.`),
  lastTransitionTime: optional(z.string(), "When the cluster came into this state."),
  message: optional(z.string(), "The Ready condition's reason and message."),
});

/** What Apache's own CRD keeps of a status. It drops the rest. */
const apacheStatus = z.object({
  currentState: optional(state, "The present state. RunningHealthy means that applications can run."),
  stateTransitionHistory: optional(z.record(z.string(), state), "The latest states, by their rising number."),
});

const status = apacheStatus.extend({
  observedGeneration,
  conditions,
  firesteel: optional(
    z.object({
      masterURL: optional(z.string(), "The master's address, from within the namespace."),
      masterStartTime: optional(z.string(), "When the master's process started. It knows no earlier application."),
      wantedWorkers: optional(z.int32(), "How many workers the spec, or the autoscaler, asks for."),
      registeredWorkers: optional(z.int32(), "How many workers have registered with the master, and are not leaving."),
      workers: optional(
        z.array(
          z.object({
            podName: z.string().describe("The worker's pod."),
            state: z.string().describe("Starting, Registered, Unregistered or Decommissioning."),
            address: optional(z.string(), "The pod's IP address, by which the master knows the worker."),
            cores: optional(z.int32(), "The cores that the worker offers."),
            memoryMiB: optional(z.int(), "The memory that the worker offers."),
          }),
        ),
        "The first 100 workers.",
      ),
    }),
    "The master and its workers.",
  ),
});

export type ClusterSpec = z.infer<typeof spec>;
export type ClusterStatus = z.infer<typeof status>;
export type StoredCluster = StoredObject<ClusterSpec, ClusterStatus>;

const HOW_TO_SERVE = "install Firesteel with --spark-clusters, or its chart with sparkClusters.enable=true";

export const CLUSTER: Kind<ClusterSpec, StoredCluster> & { nameLabel: string } = {
  id: "cluster",
  noun: "standalone cluster",
  nameLabel: "firesteel/cluster-name",
  kind: "SparkCluster",
  apiVersion: "spark.apache.org/v1",
  plural: "sparkclusters",
  shortName: "sparkcluster",
  description: "A standalone Spark cluster: a master, its workers and their Services.",
  spec: spec.describe("The master and its workers."),
  status,
  optional: { ownersStatus: apacheStatus, howToServe: HOW_TO_SERVE },
  columns: [
    AGE_COLUMN,
    column("Current State", ".status.currentState.currentStateSummary"),
    REASON_COLUMN,
    column("Message", `${READY_PATH}.message`),
  ],
  defaults: { status: UNOBSERVED_STATUS },
};

export const CLUSTER_ROLES = ["master", "worker"] as const;
export type ClusterRole = (typeof CLUSTER_ROLES)[number];

export const UI_PORT_NAME = "web";
export const MASTER_PORT = 7077;
export const IMAGE_KEY = "spark.kubernetes.container.image";

type Named = { metadata: { name: string } };

export const masterUrlOf = ({ metadata }: Named): string => `spark://${metadata.name}-master-svc:${MASTER_PORT}`;

/** The labels that the master's and the workers' pods all have, and that no user can give another pod of ours. */
export const clusterSelector = (name: string): Record<string, string> => ({ [CLUSTER.nameLabel]: appNameLabel(name) });

/** The image of the workers, or of the master. The key in sparkConf wins over a template, as in Apache's operator. */
export function imageOf(cluster: { spec: ClusterSpec }, role: ClusterRole = "worker"): string | undefined {
  const { sparkConf, runtimeVersions, [`${role}Spec` as const]: own } = cluster.spec;
  const containers = own?.statefulSetSpec?.template?.spec?.containers;
  const image =
    sparkConf?.[IMAGE_KEY] || (Array.isArray(containers) && containers.find((each) => each?.name === role)?.image);
  return typeof image === "string"
    ? image.replaceAll("{{SPARK_VERSION}}", () => runtimeVersions.sparkVersion)
    : undefined;
}

export interface Readiness {
  isReady: boolean;
  reason: string;
  message: string;
}

/** What the Ready condition says. It is read from the state, since Apache's CRD drops conditions. */
export function readinessOf({ status }: Pick<StoredCluster, "status">): Readiness {
  const unobserved = `No operator has observed the cluster yet; if that lasts, ${HOW_TO_SERVE}.`;
  const { currentStateSummary, message: text = unobserved } = status?.currentState ?? {};
  const [, reason = currentStateSummary ?? "New", message = text] = /^(\w+): (.*)$/s.exec(text) ?? [];
  return { isReady: currentStateSummary === "RunningHealthy", reason, message };
}
