import type * as k8s from "@kubernetes/client-node";
import * as z from "zod";
import { listOf, optional, portNumber, strings, text, textMap } from "./field-types.ts";
import { firesteelSpecSchema } from "./firesteel-spec.ts";
import { driverSchema, executorSchema } from "./pod-spec.ts";

const count = z.int32().min(0);

const deps = z.object({
  jars: optional(strings, "Jars for the class path of the driver and executors."),
  files: optional(strings, "Files to place in each pod's working directory."),
  pyFiles: optional(strings, "Python files, zips or eggs to put on PYTHONPATH."),
  archives: optional(strings, "Archives to unpack in each pod's working directory, under the name after #."),
  packages: optional(strings, "Maven coordinates (group:artifact:version) that the driver resolves."),
  excludePackages: optional(strings, "Dependencies (group:artifact) to leave out of packages."),
  repositories: optional(strings, "More Maven repositories to resolve packages from."),
});

const dynamicAllocation = z.object({
  enabled: optional(z.boolean(), "Turns it on. The other fields here count only then."),
  initialExecutors: optional(count, "Executors at the start. Default minExecutors."),
  minExecutors: optional(count, "The fewest executors. Default 0."),
  maxExecutors: optional(count, "The most executors. Default no limit."),
  shuffleTrackingEnabled: optional(z.boolean(), "Keeps executors that hold shuffle data still in use. Default true."),
  shuffleTrackingTimeout: optional(
    z.union([z.int(), z.string()], "write milliseconds, such as 60000").meta({ open: true }),
    "How long shuffle data keeps an idle executor: milliseconds, or a time such as 60s. Default for ever.",
  ),
});

export const DEFAULT_RETRY_SECONDS = 5;

/** A time to live of a century, since no value turns the operator's default off. */
export const NEVER_SECONDS = 100 * 365 * 86_400;

const restartPolicy = z.object({
  type: optional(z.enum(["Never", "OnFailure", "Always"]), "When to run again. Default Never."),
  onFailureRetries: optional(z.int32(), "Under OnFailure, how often to retry a failed run. Default 0."),
  onFailureRetryInterval: optional(
    z.int().min(1),
    "Seconds from a failure to the first retry. The nth retry waits n times as long, up to 5 minutes or this value. Default 5.",
  ),
  onSubmissionFailureRetries: optional(
    z.int32(),
    "Under OnFailure, how often to retry a refused driver pod. Default 0.",
  ),
  onSubmissionFailureRetryInterval: optional(z.int().min(1), "As onFailureRetryInterval, for a refused driver pod."),
});

const monitoring = z.object({
  exposeDriverMetrics: optional(z.boolean(), "Runs the JMX exporter in the driver."),
  exposeExecutorMetrics: optional(z.boolean(), "Runs the JMX exporter in each executor."),
  metricsProperties: optional(z.string(), "The text of Spark's metrics.properties. Default: all metrics go to JMX."),
  metricsPropertiesFile: optional(z.string(), "The path of a metrics.properties in the image, in place of that text."),
  prometheus: optional(
    z.object({
      jmxExporterJar: z.string().describe("The path of the exporter's jar in the image."),
      port: optional(z.int32().min(1024).max(49151), "The exporter's port. Default 8090."),
      portName: optional(z.string(), "That port's name. Default jmx-exporter."),
      configuration: optional(z.string(), "The text of the exporter's configuration. Default: rules for Spark."),
      configFile: optional(z.string(), "The path of a configuration in the image, in place of that text."),
    }),
    "The Prometheus JMX exporter. Without it, monitoring does nothing.",
  ),
});

const exposure = {
  serviceType: optional(z.string(), "ClusterIP, NodePort or LoadBalancer. Default ClusterIP."),
  serviceLabels: optional(textMap, "Labels for the Service."),
  serviceAnnotations: optional(textMap, "Annotations for the Service."),
  ingressAnnotations: optional(textMap, "Annotations for the Ingress, beside the operator's, which win."),
  ingressTLS: optional(listOf<k8s.V1IngressTLS>("IngressTLS"), "TLS for the Ingress, in place of the operator's."),
};

const sparkUIOptions = z.object({
  servicePort: optional(portNumber, "The Service's port. Default 4040."),
  servicePortName: optional(z.string(), "That port's name. Default spark-driver-ui-port."),
  ...exposure,
});

const driverIngress = z.object({
  servicePort: portNumber.describe("The driver's port, which is the Service's too."),
  servicePortName: optional(z.string(), "That port's name."),
  ingressURLFormat: optional(
    z.string(),
    "The Ingress's URL, with {{$appName}}, {{$appNamespace}} and {{$appId}} filled in. Without it there is only the Service.",
  ),
  ...exposure,
});

export const specSchema = z.object({
  type: optional(z.enum(["Java", "Scala", "Python", "R"]), "The job's language. Spark goes by the main file's ending."),
  sparkVersion: optional(text, "The version of Spark in the image, such as 4.0.1."),
  mode: optional(z.enum(["cluster", "client"]), "The deploy mode. In both, the driver runs in a pod."),
  mainApplicationFile: z
    .string()
    .describe("The jar or script: local:///path in the image, or a URL that the driver can fetch."),
  mainClass: optional(z.string(), "The class to run, for Java and Scala."),
  arguments: optional(z.array(text), "The job's arguments. Kubernetes expands $(VAR) from the driver's environment."),
  proxyUser: optional(z.string(), "The user that the job impersonates towards Hadoop."),
  pythonVersion: optional(
    z.enum(["2", "3"]).meta({ open: true }),
    "The Python of Spark 3.0 and older. From 3.1 the image's Python runs, or the one in spark.pyspark.python.",
  ),
  image: optional(z.string(), "The Spark image for the driver and executors."),
  imagePullPolicy: optional(z.string(), "Always, IfNotPresent or Never. Default IfNotPresent."),
  imagePullSecrets: optional(strings, "The names of Secrets to pull images with."),
  sparkConf: optional(textMap, "Spark properties. A typed field for the same setting wins."),
  hadoopConf: optional(textMap, "Hadoop properties. Each key gets the prefix spark.hadoop."),
  sparkConfigMap: optional(
    z.string(),
    "A ConfigMap with files for Spark's conf folder. Its spark-defaults.conf is merged below sparkConf.",
  ),
  hadoopConfigMap: optional(z.string(), "A ConfigMap with files such as core-site.xml, which becomes HADOOP_CONF_DIR."),
  deps: optional(deps, "What the job needs beside its main file. The driver fetches them, never the operator."),
  volumes: optional(listOf<k8s.V1Volume>("Volume"), "Volumes. A pod gets those that it mounts."),
  nodeSelector: optional(textMap, "Node labels that the driver and executors need."),
  memoryOverheadFactor: optional(
    text,
    "The share of the heap that is added as overhead, at least 384 MiB. Default 0.1, or 0.4 for Python and R.",
  ),
  driver: optional(driverSchema, "The driver pod."),
  executor: optional(executorSchema, "The executor pods."),
  dynamicAllocation: optional(dynamicAllocation, "Lets Spark add executors under load and release idle ones."),
  restartPolicy: optional(restartPolicy, "When the job runs again after it ends."),
  failureRetries: optional(z.int32(), "Accepted and not used: see restartPolicy.onFailureRetries."),
  retryInterval: optional(z.int(), "Accepted and not used: see restartPolicy.onFailureRetryInterval."),
  suspend: optional(z.boolean(), "Stops the job and holds it. Setting it back starts a new run."),
  timeToLiveSeconds: optional(z.int(), "Deletes the application this long after it has completed or failed."),
  batchScheduler: optional(
    z.string(),
    "The scheduler for all of the job's pods. With volcano, yunikorn or scheduler-plugins, room is reserved for them together.",
  ),
  batchSchedulerOptions: optional(
    z.object({
      queue: optional(z.string(), "The queue, for Volcano and YuniKorn."),
      priorityClassName: optional(z.string(), "The PriorityClass of the job as a whole, for Volcano."),
      resources: optional(
        z.record(z.string(), z.union([z.string(), z.number()]).meta({ open: true })),
        "What Volcano reserves, in place of the sum of the pods' requests.",
      ),
    }),
    "Options for gang scheduling.",
  ),
  monitoring: optional(monitoring, "Spark's own metrics, for Prometheus."),
  sparkUIOptions: optional(sparkUIOptions, "The Service and Ingress for the Spark UI."),
  driverIngressOptions: optional(z.array(driverIngress), "More driver ports, each with a Service and an Ingress."),
  driverPodDisruptionBudget: optional(z.boolean(), "Keeps a node drain from evicting the running driver."),
  firesteel: optional(firesteelSpecSchema, "What Kubeflow's operator does not have."),
});

export type Spec = z.infer<typeof specSchema>;
export type Exposure = z.infer<z.ZodObject<typeof exposure>>;
