const isMap = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

export function merged(base, changes) {
  if (!isMap(base) || !isMap(changes)) return changes;
  const keys = new Set([...Object.keys(base), ...Object.keys(changes)]);
  return Object.fromEntries(
    [...keys].map((key) => [key, key in changes ? merged(base[key], changes[key]) : base[key]]),
  );
}

export const EXAMPLES = "local:///opt/spark/examples/firesteel";

/** A small PySpark application, with these changes to its spec. */
export function application(name: string, spec = {}, metadata = {}) {
  const base = {
    image: "firesteel-spark:4.3.0",
    sparkVersion: "4.3.0",
    mainApplicationFile: `${EXAMPLES}/src/pi.py`,
    driver: { serviceAccount: "spark-operator-spark" },
  };
  return {
    apiVersion: "sparkoperator.k8s.io/v1beta2",
    kind: "SparkApplication",
    metadata: { name, ...metadata },
    spec: merged(base, spec),
  };
}

export const JAVA_JOB = {
  mainApplicationFile: `${EXAMPLES}/jars/firesteel-examples.jar`,
  mainClass: "firesteel.examples.Primes",
};

/** A yearly schedule whose template is the spec of `application()`. */
export function schedule(name: string, spec = {}, metadata = {}) {
  const { apiVersion, spec: template } = application(name);
  return {
    apiVersion,
    kind: "ScheduledSparkApplication",
    metadata: { name, ...metadata },
    spec: merged({ schedule: "@yearly", template }, spec),
  };
}

export function connect(name: string, spec = {}, metadata = {}) {
  const { image, sparkVersion } = application(name).spec;
  return {
    apiVersion: "sparkoperator.k8s.io/v1alpha1",
    kind: "SparkConnect",
    metadata: { name, ...metadata },
    spec: merged({ image, sparkVersion }, spec),
  };
}

/** The spec of a standalone cluster with this many workers. */
export const withWorkers = (count: number, { min = count, max = count } = {}) => ({
  clusterTolerations: { instanceConfig: { initWorkers: count, minWorkers: min, maxWorkers: max } },
});

/** The spec of a standalone cluster whose master or workers have these fields in Spark's container, and in their pod. */
export const withContainer = (role: "master" | "worker", container: object, pod = {}) => ({
  [`${role}Spec`]: { statefulSetSpec: { template: { spec: { containers: [{ name: role, ...container }], ...pod } } } },
});

/** A standalone cluster of two workers. */
export function standalone(name: string, spec = {}, metadata = {}) {
  const base = {
    runtimeVersions: { sparkVersion: "4.3.0" },
    sparkConf: { "spark.kubernetes.container.image": "firesteel-spark:{{SPARK_VERSION}}" },
    ...withWorkers(2),
  };
  return {
    apiVersion: "spark.apache.org/v1",
    kind: "SparkCluster",
    metadata: { name, ...metadata },
    spec: merged(base, spec),
  };
}
