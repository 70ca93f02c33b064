import { type Application, parseApplication } from "../api/application.ts";
import { distinct, type Finding, isError, warning } from "../api/finding.ts";
import { parseProperties } from "../spark/properties.ts";
import { configMaps } from "./build/config-maps.ts";
import { driverService } from "./build/driver-service.ts";
import { networkPolicy } from "./build/network-policy.ts";
import type { Child } from "./build/object-metadata.ts";
import { driverPod, type Pod } from "./build/pod/driver.ts";
import { executorPreview } from "./build/pod/executor.ts";
import { driverClaims } from "./build/pod/volume-steps.ts";
import { addPodGroup } from "./build/pod-group.ts";
import type { Endpoints } from "./build/ui-service-ingress-pdb.ts";
import type { Explanation } from "./explain.ts";
import { APPLICATION_PROFILE, type Profile } from "./kind-profile.ts";
import type { RenderContext } from "./operator-settings.ts";
import { DEFAULTS_FILE, resolve } from "./resolve/resolve.ts";
import type { Resolved } from "./resolve/resolved.ts";
import { checkBuiltObjects } from "./validate/built-objects.ts";
import { exceededDefaultsLimit, exceededSettingsLimit } from "./validate/conf-and-volume-limits.ts";
import { checkKueue } from "./validate/kueue.ts";
import { validate } from "./validate/validate.ts";

export interface Rendered {
  driver: Pod;
  podGroup?: Child;
  /** The objects that the driver cannot run without. */
  support: Child[];
  endpoints: Endpoints;
  executorPreview: Pod;
}

export interface Plan {
  findings: Finding[];
  /** Absent if the manifest cannot be parsed, or is past a limit. */
  resolved?: Resolved;
  /** Absent if there is an error among the findings. */
  rendered?: Rendered;
  /** In place of `rendered`, for a kind that runs no driver. */
  objects?: Child[];
  /** In place of `resolved`, for such a kind. */
  explain?: () => Explanation<string>;
}

/** Leaving one line of spark-defaults.conf out can make another unusable, and each round runs every check. */
const MAX_ROUNDS = 10;

/** Kubeflow ignores spark-defaults.conf, so a line of it that cannot be used is left out, and fails no job. */
function resolveAndCheck(application: Application, context: RenderContext, profile: Profile): Plan {
  const defaults = parseProperties(context.confFiles?.[DEFAULTS_FILE] ?? "");
  const tooMany = exceededDefaultsLimit(defaults);
  if (tooMany) return { findings: [tooMany] };
  const warnings: Finding[] = [];
  for (let round = 1; ; round++) {
    const resolved = resolve(application, context, profile, defaults);
    const tooLarge = exceededSettingsLimit(resolved);
    if (tooLarge) return { findings: [tooLarge] };
    // The engine's layer is derived from the others, and would hide their mistakes.
    const findings = validate({ ...resolved, conf: resolved.conf.without("engine"), spec: application.spec });
    const unusable = findings.filter(
      (finding) => isError(finding) && finding.path[1] === "sparkConfigMap" && finding.path[2],
    );
    if (unusable.length === 0 || round === MAX_ROUNDS) return { resolved, findings: [...findings, ...warnings] };
    for (const { code, path, problem, fix } of unusable) {
      defaults.delete(String(path[2]));
      warnings.push(warning(code, path, `${problem}, and is left out`, fix));
    }
  }
}

/** The one path from a manifest to its objects, for the operator and the command line alike. */
export function plan(document: object, context: RenderContext, profile: Profile = APPLICATION_PROFILE): Plan {
  const { object: application, findings: parsed } = parseApplication(document);
  if (!application) return { findings: parsed };
  const { resolved, findings: checked } = resolveAndCheck(application, context, profile);
  const findings = distinct([...parsed, ...checked]);
  if (!resolved || findings.some(isError)) return { findings, resolved };

  const executor = executorPreview(resolved);
  const rendered = {
    ...addPodGroup(resolved, driverPod(resolved), executor),
    support: [
      ...configMaps(resolved),
      ...driverService(resolved),
      ...driverClaims(resolved),
      ...networkPolicy(resolved),
    ],
    endpoints: profile.endpoints(resolved),
    executorPreview: executor,
  };
  const app = { ...resolved, spec: application.spec };
  const all = [...findings, ...checkBuiltObjects(app, rendered), ...checkKueue(app, rendered)];
  return { findings: all, resolved, rendered: all.some(isError) ? undefined : rendered };
}

export const objectsOf = (rendered: Rendered): Child[] => [
  ...rendered.support,
  ...rendered.endpoints.objects,
  ...(rendered.podGroup ? [rendered.podGroup] : []),
  rendered.driver,
];
