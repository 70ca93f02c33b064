// Lints, submits and follows a job in the current context's namespace. It exits with the job's exit code.
import type { ApplicationSpec, ManifestOf } from "firesteel";
import * as firesteel from "firesteel";

const job: ManifestOf<ApplicationSpec> = {
  apiVersion: "sparkoperator.k8s.io/v1beta2",
  kind: "SparkApplication",
  metadata: { name: "pi" },
  spec: {
    type: "Python",
    image: "firesteel-spark:4.3.0",
    mainApplicationFile: "local:///opt/spark/examples/firesteel/src/pi.py",
    driver: { serviceAccount: "spark-operator-spark", memory: "512m" },
    executor: { instances: 2, memory: "512m" },
  },
};

const findings = firesteel.lint(job);
for (const finding of findings) console.error(firesteel.formatFinding(finding));
if (findings.some(firesteel.isError)) process.exit(1);

const cluster = await firesteel.openCluster();
const submitted = await firesteel.submit(cluster, firesteel.APPLICATION, job).catch((error: unknown) => {
  if (error instanceof firesteel.AlreadyExists) return firesteel.rerun(cluster, "pi");
  throw error;
});
const ended = await firesteel.follow(cluster, submitted, {
  onState: (state, message) => console.log(`${state}: ${message}`),
  onLog: (line) => console.error(line),
});
process.exitCode = firesteel.exitCodeOf(ended);
