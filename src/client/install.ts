import { hasCode, messageOf } from "../kube/api-error.ts";
import { classOf } from "./api-client.ts";
import type { Cluster } from "./cluster.ts";
import { Invalid } from "./errors.ts";
import { readShipped, type ShippedObject } from "./install-manifests.ts";

export interface InstallOptions {
  scope?: "cluster" | "namespace";
  namespace?: string;
  image?: string;
  crds?: boolean;
  deployment?: boolean;
}

/** The files of manifests/ for each scope, and the namespace that is written in them. */
const SCOPES = {
  cluster: { files: ["cluster-wide/namespace.yaml", "cluster-wide/operator.yaml"], home: "spark-operator" },
  namespace: { files: ["one-namespace/operator.yaml"], home: "spark" },
};

function customize(object: ShippedObject, home: string, { namespace = home, image }: InstallOptions): ShippedObject {
  const { kind, metadata, subjects = [], spec } = object;
  for (const holder of [metadata, ...subjects]) if (holder.namespace === home) holder.namespace = namespace;
  for (const container of spec?.template?.spec.containers ?? []) container.image = image ?? container.image;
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
  const { files, home } = SCOPES[scope];
  const objects = (await Promise.all([...(crds ? ["crds/crds.yaml"] : []), ...files].map(readShipped))).flat();
  return objects
    .filter(({ kind }) => kind !== "Deployment" || deployment)
    .map((each) => customize(each, home, options));
}

export async function install(
  cluster: Cluster,
  objects: ShippedObject[],
  { forceConflicts, onApplied }: { forceConflicts?: boolean; onApplied?: (object: ShippedObject) => void } = {},
): Promise<void> {
  for (const object of objects) {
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
