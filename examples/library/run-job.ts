// Lints, submits and follows a job in the current context's namespace. It exits with the job's exit code.
import type { ApplicationSpec, ManifestOf } from "firesteel";
import * as firesteel from "firesteel";

const job: ManifestOf<ApplicationSpec> = {
  apiVersion: "sparkoperator.k8s.io/v1beta2",
  kind: "SparkApplication",
  metadata: { name: "typescript-pi" },
  spec: {
    type: "Python",
    image: "firesteel-spark:4.3.0",
    mainApplicationFile: "local:///opt/spark/examples/firesteel/src/pi.py",
    driver: { serviceAccount: "spark-operator-spark", coreRequest: "200m", memory: "512m" },
    executor: { instances: 2, coreRequest: "200m", memory: "512m" },
  },
};

const findings = firesteel.lint(job);
for (const finding of findings) console.error(firesteel.formatFinding(finding));
if (findings.some(firesteel.isError)) process.exit(1);

const cluster = await firesteel.openCluster();
// If an earlier job has the name, this one gets a suffix. Without mayRename, submit throws AlreadyExists.
const submitted = await firesteel.submit(cluster, firesteel.APPLICATION, job, { mayRename: true });
const ended = await firesteel.follow(cluster, submitted, {
  onState: (state, message) => console.log(`${state}: ${message}`),
  onLog: (line) => console.error(line),
});
process.exitCode = firesteel.exitCodeOf(ended);
