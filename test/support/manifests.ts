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
