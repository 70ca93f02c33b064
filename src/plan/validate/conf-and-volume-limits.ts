// The limits that a manifest's own size does not show: on its spark-defaults.conf, and on the volumes that its keys create.
import type { Finding } from "../../api/finding.ts";
import { exceededLimit, LIMITS, tooLarge } from "../../api/size-limits.ts";
import { driverClaimVolumes } from "../build/pod/volume-steps.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { pathOf } from "./check.ts";

export const exceededDefaultsLimit = (defaults: Map<string, string>): Finding | undefined =>
  exceededLimit({ spec: { sparkConfigMap: Object.fromEntries(defaults) } });

export function exceededSettingsLimit({ conf }: Resolved): Finding | undefined {
  const folders = conf.setting("spark.local.dir");
  if (folders && conf.list(folders.key).length > LIMITS.scratchFolders)
    return tooLarge(pathOf(folders), LIMITS.scratchFolders, "folders", "list one for each disk");
  const extra = driverClaimVolumes(conf)[LIMITS.driverClaims];
  return (
    extra && tooLarge(pathOf(extra.volume.origin), LIMITS.driverClaims, "claims made for a driver", "ask for fewer")
  );
}
