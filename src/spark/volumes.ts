import { type Conf, K8S, type Setting } from "./conf-layers.ts";

export const SCRATCH_PREFIX = "spark-local-dir-";

/** The types of volume that Spark's keys can describe, with the options that each must have. */
export const REQUIRED_OPTIONS: ReadonlyMap<string, string[]> = new Map([
  ["emptyDir", []],
  ["hostPath", ["path"]],
  ["nfs", ["server", "path"]],
  ["persistentVolumeClaim", ["claimName"]],
]);

export interface ConfVolume {
  type: string;
  name: string;
  /** The keys below `<type>.<name>.`, such as mount.path. */
  values: Record<string, string>;
  /** The first key that mentions the volume. */
  origin: Setting;
}

export const volumesPrefix = (role: string): string => `${K8S}.${role}.volumes.`;

/** The volumes in `spark.kubernetes.<role>.volumes.<type>.<name>.*`. */
export function confVolumes(conf: Conf, role: string): ConfVolume[] {
  const volumes = new Map<string, ConfVolume>();
  for (const [rest, origin] of conf.under(volumesPrefix(role))) {
    const [type = "", name = "", ...option] = rest.split(".");
    const volume = volumes.get(`${type}.${name}`) ?? { type, name, values: {}, origin };
    volume.values[option.join(".")] = origin.value.trim();
    volumes.set(`${type}.${name}`, volume);
  }
  return [...volumes.values()];
}
