import { GROUP } from "../api/manifest.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import { pathOf } from "../kube/resources.ts";
import { classOf } from "./api-client.ts";
import type { Cluster, OperationOptions } from "./cluster.ts";
import { Invalid } from "./errors.ts";
import { readShipped, type ShippedObject } from "./install-manifests.ts";

export interface InstallOptions {
  scope?: "cluster" | "namespace";
  namespace?: string;
  image?: string;
  crds?: boolean;
  deployment?: boolean;
  /** Serves Apache's SparkCluster too. */
  sparkClusters?: boolean;
}

/** The files of manifests/ for each scope, and the namespace that is written in them. */
const SCOPES = {
  cluster: {
    files: ["cluster-wide/namespace.yaml", "cluster-wide/operator.yaml"],
    home: "spark-operator",
    clusterRights: "spark-clusters/cluster-wide.yaml",
  },
  namespace: {
    files: ["one-namespace/operator.yaml"],
    home: "spark",
    clusterRights: "spark-clusters/one-namespace.yaml",
  },
};

function customize(
  object: ShippedObject,
  home: string,
  { namespace = home, image, sparkClusters }: InstallOptions,
): ShippedObject {
  const { kind, metadata, subjects = [], spec } = object;
  for (const holder of [metadata, ...subjects]) if (holder.namespace === home) holder.namespace = namespace;
  for (const container of spec?.template?.spec.containers ?? []) {
    container.image = image ?? container.image;
    if (sparkClusters) container.args?.push("--enable-spark-clusters=true");
  }
  if (kind !== "Namespace" || namespace === home) return object;
  // A namespace that others may use must not get the labels with the operator's Pod Security level.
  return { ...object, metadata: { ...metadata, name: namespace, labels: undefined } };
}

/** The CRDs, the operator and its rights. It needs no cluster. */
export async function installManifests(options: InstallOptions = {}): Promise<ShippedObject[]> {
  const { scope = "cluster", crds = true, deployment = true } = options;
  if (scope === "cluster" && options.namespace === "default")
    throw new Invalid(
      "Jobs run in default, and could borrow the operator's rights there; name another namespace, or add --scope namespace.",
    );
  const { files, home, clusterRights } = SCOPES[scope];
  const crdFiles = crds ? ["crds/crds.yaml", ...(options.sparkClusters ? ["spark-clusters/crd.yaml"] : [])] : [];
  const all = [...crdFiles, ...files, ...(options.sparkClusters ? [clusterRights] : [])];
  const objects = (await Promise.all(all.map(readShipped))).flat();
  return objects
    .filter(({ kind }) => kind !== "Deployment" || deployment)
    .map((each) => customize(each, home, options));
}

/** Whether this is the CRD of another project's API, which that project's own operator may have installed. */
export const isSharedCrd = ({ kind, metadata }: ShippedObject): boolean =>
  kind === "CustomResourceDefinition" && !metadata.name.endsWith(`.${GROUP}`);

/** An annotation would stay when another CRD is applied over ours, so only the schema tells. */
async function isOwnersCrd({ client }: Cluster, object: ShippedObject): Promise<boolean> {
  if (!isSharedCrd(object)) return false;
  const path = pathOf(
    { apiVersion: object.apiVersion, plural: "customresourcedefinitions" },
    undefined,
    object.metadata.name,
  );
  const live = await client.find<{ spec: object }>(path);
  return !!live && !JSON.stringify(live.spec).includes('"firesteel":');
}

interface ApplyOptions extends Pick<OperationOptions, "onNote"> {
  forceConflicts?: boolean;
  onApplied?: (object: ShippedObject) => void;
}

export async function install(
  cluster: Cluster,
  objects: ShippedObject[],
  { forceConflicts, onApplied, onNote }: ApplyOptions = {},
): Promise<void> {
  for (const object of objects) {
    if (await isOwnersCrd(cluster, object)) {
      onNote?.(
        `The CRD ${object.metadata.name} is another operator's, and stays as it is. Only one of the two may serve a namespace.`,
      );
      continue;
    }
    await cluster.apply(object, "firesteel-install", forceConflicts).catch((error: unknown) => {
      const fix = hasCode(error, 409)
        ? " Another tool made it: if that is Kubeflow's, follow the migration guide, and otherwise add --force-conflicts."
        : "";
      const [why] = messageOf(error).split("\n");
      throw new (classOf(error))(`The ${object.kind} ${object.metadata.name} was not applied: ${why}${fix}`);
    });
    onApplied?.(object);
  }
}
