import { clientTool } from "../cluster/clients.ts";
import { run } from "../machine/commands.ts";
import { inProject } from "../machine/paths.ts";
import { NOTICE } from "./from-schema.ts";

export const CHART = inProject("charts/spark-operator");

async function template(namespace: string, jobNamespaces: string[], ...flags: string[]): Promise<string> {
  const values = { spark: { jobNamespaces, serviceAccount: { useByDefault: true } }, crds: { install: false } };
  const release = ["spark-operator", CHART, `--namespace=${namespace}`, "--kube-version=1.33.0", "--values=-"];
  const text = await run(await clientTool("helm"), ["template", ...release, ...flags], {
    input: JSON.stringify(values),
  });
  return `# ${NOTICE}\n${text.replace(/^(# Source: .*|)\n/gm, "")}`;
}

/** The chart's own output, so that the two ways to install cannot drift apart. */
export async function plainManifests(): Promise<Record<string, string>> {
  const only = (file: string): string => `--show-only=templates/${file}.yaml`;
  const podNamespace = "env: [{name: POD_NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}]";
  const oneNamespace = await template("spark", ["spark"]);
  const account = await template("spark-operator", ["any"], only("driver-access"));
  const clusters = ["--set=sparkClusters.enable=true", only("spark-clusters")];
  const clusterCrd = await template("any", [], "--set=crds.install=true,controller.rbac.create=false", ...clusters);
  return {
    // Its ConfigMap is for Helm alone.
    "manifests/spark-clusters/crd.yaml": clusterCrd
      .split(/^(?=---$)/m)
      .filter((document) => !document.includes("\nkind: ConfigMap\n"))
      .join(""),
    "manifests/spark-clusters/cluster-wide.yaml": await template("spark-operator", [""], ...clusters),
    "manifests/spark-clusters/one-namespace.yaml": await template("spark", ["spark"], ...clusters),
    "manifests/crds/crds.yaml": await template("any", [], "--set=crds.install=true", only("crds"), only("user-access")),
    "manifests/cluster-wide/operator.yaml": await template("spark-operator", ["", "default"]),
    // Kustomize moves objects to another namespace, but not a flag's value.
    "manifests/one-namespace/operator.yaml": oneNamespace
      .replace('"--namespaces=spark"', () => '"--namespaces=$(POD_NAMESPACE)"')
      .replace(/^( +)args:/m, `$1${podNamespace}\n$&`),
    "manifests/job-namespace.yaml": account.replace(/^ +namespace: "any"\n/gm, ""),
  };
}
