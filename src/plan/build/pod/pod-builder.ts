import type * as k8s from "@kubernetes/client-node";
import { withoutReservedKeys } from "../../../api/labels.ts";
import { digest, isDnsLabel } from "../../../api/names.ts";
import { type Role, sparkContainerName } from "../../../api/pod-spec.ts";
import { canonicalJson } from "../../../api/spec-hash.ts";
import { SCRATCH_PREFIX } from "../../../spark/volumes.ts";
import type { Resolved } from "../../resolve/resolved.ts";

/** A pod that is being built. Steps add to it in order; the Spark container is kept apart until the end. */
export interface PodBuilder {
  role: Role;
  labels: Record<string, string>;
  annotations: Record<string, string>;
  spec: k8s.V1PodSpec;
  spark: k8s.V1Container;
}

export type Step = (pod: PodBuilder, app: Resolved) => void;

/** The container with Spark's name, or else the first, as Spark itself chooses. */
export function sparkContainerOf(template: k8s.V1PodTemplateSpec | undefined, role: Role): k8s.V1Container | undefined {
  const containers = template?.spec?.containers;
  return containers?.find(({ name }) => name === sparkContainerName(role)) ?? containers?.[0];
}

export function buildPod(app: Resolved, role: Role, steps: Step[]): PodBuilder {
  const template = structuredClone(app.roles[role].template);
  const own = sparkContainerOf(template, role);
  const pod: PodBuilder = {
    role,
    labels: withoutReservedKeys(template?.metadata?.labels),
    annotations: withoutReservedKeys(template?.metadata?.annotations),
    spec: { ...template?.spec, containers: (template?.spec?.containers ?? []).filter((other) => other !== own) },
    // Airflow, Spark and the operator all find the container by this name.
    spark: { ...own, name: sparkContainerName(role) },
  };
  for (const step of steps) step(pod, app);
  return pod;
}

/** Two different volumes of one name both stay, so that the clash is reported and neither silently replaces the other. */
function distinctVolumes(volumes: k8s.V1Volume[]): k8s.V1Volume[] {
  if (new Set(volumes.map(({ name }) => name)).size === volumes.length) return volumes;
  return [...new Map(volumes.map((volume) => [canonicalJson(volume), volume])).values()];
}

/** Spark comes first, so that `kubectl logs` and `exec` need no container name. */
export const specOf = ({ spec, spark }: PodBuilder): k8s.V1PodSpec => ({
  ...spec,
  ...(spec.volumes && { volumes: distinctVolumes(spec.volumes) }),
  containers: [spark, ...spec.containers],
});

export const allContainers = ({ containers, initContainers = [] }: k8s.V1PodSpec): k8s.V1Container[] => [
  ...containers,
  ...initContainers,
];

/** Appends in place to a list that may be absent, and leaves it absent if there is nothing to add. */
export function append<Owner, Key extends keyof Owner>(
  owner: Owner,
  key: Key,
  items: Owner[Key] & (unknown[] | undefined),
): void {
  for (const item of items ?? []) ((owner[key] ??= [] as Owner[Key]) as unknown[]).push(item);
}

export function setEnv(pod: PodBuilder, name: string, value: string | undefined): void {
  if (value !== undefined) append(pod.spark, "env", [{ name, value }]);
}

export const fieldEnv = (name: string, fieldPath: string): k8s.V1EnvVar => ({
  name,
  valueFrom: { fieldRef: { fieldPath } },
});

export const addVolume = (pod: PodBuilder, volume: k8s.V1Volume): void => append(pod.spec, "volumes", [volume]);

export const namesOf = (items: { name: string }[] = []): Set<string> => new Set(items.map(({ name }) => name));

export const isScratch = ({ name }: { name: string }): boolean => name.startsWith(SCRATCH_PREFIX);

export function mount(pod: PodBuilder, volume: k8s.V1Volume, at: Omit<k8s.V1VolumeMount, "name">): void {
  addVolume(pod, volume);
  append(pod.spark, "volumeMounts", [{ name: volume.name, ...at }]);
}

/** `<source>-<suffix>`, which sidecars mount by name. A source that is no valid volume name is shortened and hashed. */
export function volumeNameFor(source: string, suffix: string): string {
  if (isDnsLabel(`${source}-${suffix}`)) return `${source}-${suffix}`;
  const stem = source.replaceAll(".", "-").slice(0, 53 - suffix.length);
  return `${stem.replace(/(?<!-)-+$/, "")}-${digest(source).slice(0, 8)}-${suffix}`;
}
