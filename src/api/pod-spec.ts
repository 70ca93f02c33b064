import type * as k8s from "@kubernetes/client-node";
import * as z from "zod";
import { embedded, listOf, optional, portNumber, text, textMap } from "./field-types.ts";

export const ROLES = ["driver", "executor"] as const;
export type Role = (typeof ROLES)[number];

export const sparkContainerName = (role: Role): string => `spark-kubernetes-${role}`;

const mountPath = z.string().describe("The folder to mount it at.");
const WHOLE_CORES =
  "write a whole number from 1 up with no quotes, and ask for part of a CPU with coreRequest, such as 100m";

const shared = {
  template: optional(
    embedded<k8s.V1PodTemplateSpec>("PodTemplateSpec"),
    "The pod that all other settings are laid over. Spark runs in its container spark-kubernetes-driver or spark-kubernetes-executor, or else in the first.",
  ),
  cores: optional(
    z.int32(WHOLE_CORES).min(1, WHOLE_CORES).meta({ open: true }),
    "Whole cores that Spark uses, which on an executor is how many tasks run at once. Also the CPU request, unless coreRequest is set. Default 1.",
  ),
  coreRequest: optional(text, "The CPU request, such as 500m or 1.5."),
  coreLimit: optional(text, "The CPU limit. Default none."),
  memory: optional(text, "The JVM heap, such as 512m, 4g or 4Gi. A bare number is MiB. Default 1g."),
  memoryOverhead: optional(text, "Memory added to the heap for the pod's request. Default: see memoryOverheadFactor."),
  memoryLimit: optional(text, "A memory limit above the request, such as 8g. Default: the request."),
  gpu: optional(
    z.object({
      name: z.string().describe("The resource, such as nvidia.com/gpu."),
      quantity: z.int().describe("How many each pod gets."),
    }),
    "GPUs for each pod. Spark assigns them to tasks only if spark.executor.resource.* is set too.",
  ),
  image: optional(z.string(), "The image for this role, in place of spec.image."),
  serviceAccount: optional(
    z.string(),
    "The pods' service account. The driver's must be allowed to manage pods; executors default to the driver's.",
  ),
  javaOptions: optional(z.string(), "Extra JVM options. The heap size goes in memory, not here."),
  labels: optional(textMap, "Labels for the pods, on top of the application's own."),
  annotations: optional(textMap, "Annotations for the pods."),
  env: optional(listOf<k8s.V1EnvVar>("EnvVar"), "Environment variables for the Spark container."),
  envVars: optional(textMap, "Environment variables as a map. Those in env win."),
  envFrom: optional(listOf<k8s.V1EnvFromSource>("EnvFromSource"), "ConfigMaps and Secrets to take variables from."),
  envSecretKeyRefs: optional(
    z.record(
      z.string(),
      z.object({ name: z.string().describe("The Secret."), key: z.string().describe("The key in it.") }),
    ),
    "Environment variables taken from Secrets, by variable name.",
  ),
  secrets: optional(
    z.array(
      z.object({
        name: z.string().describe("The Secret."),
        path: mountPath,
        secretType: optional(
          z.string(),
          "GCPServiceAccount points GOOGLE_APPLICATION_CREDENTIALS at its key.json, HadoopDelegationToken points HADOOP_TOKEN_FILE_LOCATION at its hadoop.token, and Generic only mounts it.",
        ),
      }),
    ),
    "Secrets to mount in the Spark container.",
  ),
  configMaps: optional(
    z.array(z.object({ name: z.string().describe("The ConfigMap."), path: mountPath })),
    "ConfigMaps to mount, read-only, in the Spark container.",
  ),
  volumeMounts: optional(
    listOf<k8s.V1VolumeMount>("VolumeMount"),
    "Mounts of spec.volumes in the Spark container. Those named spark-local-dir-* become Spark's scratch space.",
  ),
  ports: optional(
    z.array(
      z.object({
        name: optional(z.string(), "The port's name."),
        containerPort: portNumber.describe("The port's number."),
        protocol: optional(z.string(), "TCP, UDP or SCTP. Default TCP."),
      }),
    ),
    "More ports to declare on the Spark container.",
  ),
  sidecars: optional(
    listOf<k8s.V1Container>("Container"),
    "Containers beside Spark. One with restartPolicy: Always is a native sidecar, which stops when Spark does.",
  ),
  initContainers: optional(listOf<k8s.V1Container>("Container"), "Containers that run before Spark starts."),
  nodeSelector: optional(textMap, "Node labels that these pods need, on top of spec.nodeSelector."),
  affinity: optional(embedded<k8s.V1Affinity>("Affinity"), "The pods' affinity, in place of the template's."),
  tolerations: optional(listOf<k8s.V1Toleration>("Toleration"), "Taints that the pods tolerate."),
  schedulerName: optional(z.string(), "The scheduler for these pods. spec.batchScheduler outranks it."),
  priorityClassName: optional(z.string(), "The pods' PriorityClass."),
  podSecurityContext: optional(embedded<k8s.V1PodSecurityContext>("PodSecurityContext"), "The pod's security context."),
  securityContext: optional(
    embedded<k8s.V1SecurityContext>("SecurityContext"),
    "The Spark container's security context.",
  ),
  lifecycle: optional(embedded<k8s.V1Lifecycle>("Lifecycle"), "The Spark container's postStart and preStop hooks."),
  terminationGracePeriodSeconds: optional(z.int(), "How long a pod may take to stop."),
  hostNetwork: optional(z.boolean(), "Runs the pods on the node's network, with cluster DNS."),
  dnsConfig: optional(embedded<k8s.V1PodDNSConfig>("PodDNSConfig"), "The pods' DNS settings."),
  hostAliases: optional(listOf<k8s.V1HostAlias>("HostAlias"), "Entries for the pods' /etc/hosts."),
  shareProcessNamespace: optional(z.boolean(), "Lets a pod's containers see each other's processes."),
};

export const driverSchema = z.object({
  ...shared,
  podName: optional(z.string(), "The driver pod's name. Default <application>-driver, which Airflow relies on."),
  kubernetesMaster: optional(
    z.string(),
    "The API server's URL for the driver. Default https://kubernetes.default.svc. With local[N], tasks run in the driver, and there are no executors.",
  ),
  serviceLabels: optional(textMap, "Labels for the headless Service by which executors reach the driver."),
  serviceAnnotations: optional(textMap, "Annotations for that Service."),
});

export const executorSchema = z.object({
  ...shared,
  instances: optional(z.int32().min(0), "How many executors to run. Default 1, unless allocation is dynamic."),
  deleteOnTermination: optional(z.boolean(), "Whether Spark deletes executor pods that have ended. Default true."),
});

export type RoleSpec = z.infer<z.ZodObject<typeof shared>>;
