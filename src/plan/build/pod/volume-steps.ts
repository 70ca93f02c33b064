import type { V1Container, V1PersistentVolumeClaimSpec, V1Volume } from "@kubernetes/client-node";
import { LABELS } from "../../../api/labels.ts";
import { objectName } from "../../../api/names.ts";
import type { Role } from "../../../api/pod-spec.ts";
import { type Conf, K8S } from "../../../spark/conf-layers.ts";
import { isAtLeast } from "../../../spark/version.ts";
import { type ConfVolume, confVolumes, SCRATCH_PREFIX } from "../../../spark/volumes.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import { type Child, childMetadata } from "../object-metadata.ts";
import { addVolume, allContainers, append, isScratch, mount, namesOf, type Step } from "./pod-builder.ts";

const isTrue = (value: string | undefined): true | undefined => value?.toLowerCase() === "true" || undefined;

function claimNameOf(app: Resolved, { values }: ConfVolume, index: number): string {
  const onDemand = objectName(app.metadata.name, `${app.attempt.nameSuffix}-driver-pvc-${index}`);
  return (values["options.claimName"] ?? "").replaceAll("OnDemand", onDemand).replaceAll("SPARK_EXECUTOR_ID", "1");
}

function sourceOf(app: Resolved, volume: ConfVolume, index: number): Omit<V1Volume, "name"> {
  const option = (name: string): string | undefined => volume.values[`options.${name}`] || undefined;
  const path = option("path") ?? "";
  if (volume.type === "hostPath") return { hostPath: { path, type: option("type") } };
  if (volume.type === "nfs") return { nfs: { server: option("server") ?? "", path } };
  if (volume.type === "emptyDir") return { emptyDir: { medium: option("medium"), sizeLimit: option("sizeLimit") } };
  const readOnly = isTrue(volume.values["mount.readOnly"]);
  return { persistentVolumeClaim: { claimName: claimNameOf(app, volume, index), readOnly } };
}

/** The volumes that `spark.kubernetes.<role>.volumes.*` describes. */
export const keyedVolumes: Step = (pod, app) => {
  for (const [index, volume] of confVolumes(app.conf, pod.role).entries()) {
    const { name, values } = volume;
    const at = {
      mountPath: values["mount.path"] ?? "",
      readOnly: isTrue(values["mount.readOnly"]),
      subPath: values["mount.subPath"] || undefined,
      subPathExpr: values["mount.subPathExpr"] || undefined,
    };
    mount(pod, { name, ...sourceOf(app, volume, index) }, at);
  }
};

/** A claim is created only for a volume that has both a storage class and a size. */
export const hasClassAndSize = ({ values }: ConfVolume): boolean =>
  values["options.storageClass"] !== undefined && !!values["options.sizeLimit"];

/** The driver's volumes for which a claim is created, each with its index among all of the driver's keyed volumes. */
export function driverClaimVolumes(conf: Conf): { volume: ConfVolume; index: number }[] {
  const needsClaim = (volume: ConfVolume): boolean =>
    volume.type === "persistentVolumeClaim" && hasClassAndSize(volume);
  return confVolumes(conf, "driver").flatMap((volume, index) => (needsClaim(volume) ? [{ volume, index }] : []));
}

/** The claims that the driver's keys ask for. The driver deletes them as it ends. */
export function driverClaims(app: Resolved): Child<V1PersistentVolumeClaimSpec>[] {
  const isPerPod = isAtLeast(app.sparkVersion, 4, 0) && !app.conf.isTrue(`${K8S}.legacy.useReadWriteOnceAccessMode`);
  return driverClaimVolumes(app.conf).map(({ volume, index }) => {
    const { "options.storageClass": storageClassName, "options.sizeLimit": storage = "" } = volume.values;
    const under = (group: string): Record<string, string> =>
      Object.fromEntries(
        Object.entries(volume.values).flatMap(([key, value]) =>
          key.startsWith(group) ? [[key.slice(group.length), value]] : [],
        ),
      );
    const labels = { ...under("label."), [LABELS.sparkAppId]: app.attempt.sparkAppId };
    return {
      apiVersion: "v1",
      kind: "PersistentVolumeClaim",
      metadata: childMetadata(app, claimNameOf(app, volume, index), { labels, annotations: under("annotation.") }),
      spec: {
        storageClassName,
        accessModes: [isPerPod ? "ReadWriteOncePod" : "ReadWriteOnce"],
        resources: { requests: { storage } },
      },
    };
  });
}

export function declaredVolumes(app: Resolved, role: Role): Set<string> {
  const inTemplate = app.roles[role].template?.spec?.volumes ?? [];
  return namesOf([...app.volumes, ...inTemplate, ...confVolumes(app.conf, role)]);
}

/** The role's own mounts. As in Kubeflow, a mount of an undeclared volume is left out, and a check warns of that. */
export const fieldMounts: Step = (pod, app) => {
  const keyedPaths = new Map(confVolumes(app.conf, pod.role).map(({ name, values }) => [name, values["mount.path"]]));
  const declared = declaredVolumes(app, pod.role);
  const mounts = (app.roles[pod.role].fields.volumeMounts ?? []).filter(
    ({ name, mountPath }) => declared.has(name) && !(keyedPaths.has(name) && keyedPaths.get(name) === mountPath),
  );
  append(pod.spark, "volumeMounts", mounts);
};

export const usedVolumes = (containers: Partial<V1Container>[]): Set<string> =>
  namesOf(containers.flatMap(({ volumeMounts = [], volumeDevices = [] }) => [...volumeMounts, ...volumeDevices]));

/** Adds each volume of spec.volumes that a container mounts, and so must run after all containers are added. */
export const mountedVolumes: Step = (pod, app) => {
  // Spark adds the scratch volumes that its keys describe, or else a default one if no scratch volume is mounted.
  const keyed = confVolumes(app.conf, pod.role).filter(isScratch);
  const bySpark =
    keyed.length > 0 || pod.spark.volumeMounts?.some(isScratch) ? keyed : [{ name: `${SCRATCH_PREFIX}1` }];
  // A default template's volume wins over a volume of spec.volumes of that name, which only the other role mounts.
  const { template, fields } = app.roles[pod.role];
  const own = namesOf(fields.template?.spec?.volumes);
  const byDefault = (template?.spec?.volumes ?? []).filter(({ name }) => !own.has(name));
  const [used, present] = [usedVolumes([pod.spark, ...allContainers(pod.spec)]), namesOf([...bySpark, ...byDefault])];
  for (const volume of app.volumes) if (used.has(volume.name) && !present.has(volume.name)) addVolume(pod, volume);
};
