import { type Application, parseApplication } from "../api/application.ts";
import { distinct, type Finding, isError, warning } from "../api/finding.ts";
import { parseProperties } from "../spark/properties.ts";
import { checkCare } from "./check/care.ts";
import { checkConfKeys } from "./check/conf-keys.ts";
import { checkConfRules } from "./check/conf-rules.ts";
import { checkConfValues } from "./check/conf-values.ts";
import { checkEndpoints } from "./check/endpoints.ts";
import { checkFields } from "./check/fields.ts";
import { checkGang } from "./check/gang.ts";
import { passedDefaultsLimit, passedSettingsLimit } from "./check/limits.ts";
import { checkOverrides } from "./check/overrides.ts";
import { checkOwnLabels } from "./check/own-labels.ts";
import { checkPodFields } from "./check/pod-fields.ts";
import { checkQueue } from "./check/queue.ts";
import { checkReferences } from "./check/references.ts";
import { checkRendered } from "./check/rendered.ts";
import { checkResources } from "./check/resources.ts";
import { checkRouting } from "./check/routing.ts";
import { checkScaling } from "./check/scaling.ts";
import { checkSubmitterNeeds } from "./check/submitter.ts";
import { checkSurroundings } from "./check/surroundings.ts";
import { checkVersion } from "./check/version.ts";
import { driverSupport } from "./driver-support.ts";
import { type Endpoints, endpoints } from "./endpoints.ts";
import type { Child } from "./object.ts";
import { driverPod, type Pod } from "./pod/driver.ts";
import { executorPreview } from "./pod/executor.ts";
import { reserve } from "./reservation.ts";
import { DEFAULTS_FILE, resolve } from "./resolve/resolve.ts";
import type { Resolved } from "./resolve/resolved.ts";
import type { RenderContext } from "./settings.ts";

export interface Rendered {
  driver: Pod;
  podGroup?: Child;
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
}

const CHECKS = [
  checkSurroundings,
  checkFields,
  checkSubmitterNeeds,
  checkResources,
  checkScaling,
  checkGang,
  checkCare,
  checkPodFields,
  checkEndpoints,
  checkRouting,
  checkOwnLabels,
  checkConfKeys,
  checkConfRules,
  checkConfValues,
  checkReferences,
  checkVersion,
  checkOverrides,
];

/** Leaving a line out can show another that is unusable, and each round is a whole check. */
const MOST_ROUNDS = 10;

/** Kubeflow ignores spark-defaults.conf, so a line of it that cannot be used is left out, and fails no job. */
function resolveAndCheck(application: Application, context: RenderContext): Plan {
  const defaults = parseProperties(context.confFiles?.[DEFAULTS_FILE] ?? "");
  const tooMany = passedDefaultsLimit(defaults);
  if (tooMany) return { findings: [tooMany] };
  const warnings: Finding[] = [];
  for (let round = 1; ; round++) {
    const resolved = resolve(application, context, defaults);
    const tooLarge = passedSettingsLimit(resolved);
    if (tooLarge) return { findings: [tooLarge] };
    const findings = CHECKS.flatMap((check) => [...check(resolved, application.spec)]);
    const unusable = findings.filter(
      (finding) => isError(finding) && finding.path[1] === "sparkConfigMap" && finding.path[2],
    );
    if (unusable.length === 0 || round === MOST_ROUNDS) return { resolved, findings: [...findings, ...warnings] };
    for (const { code, path, problem, fix } of unusable) {
      defaults.delete(String(path[2]));
      warnings.push(warning(code, path, `${problem}, and is left out`, fix));
    }
  }
}

/** The one path from a manifest to its objects, for the operator and the command line alike. */
export function plan(document: object, context: RenderContext): Plan {
  const { object: application, findings: parsed } = parseApplication(document);
  if (!application) return { findings: parsed };
  const { resolved, findings: checked } = resolveAndCheck(application, context);
  const findings = distinct([...parsed, ...checked]);
  if (!resolved || findings.some(isError)) return { findings, resolved };

  const executor = executorPreview(resolved);
  const rendered = {
    ...reserve(resolved, driverPod(resolved), executor),
    support: driverSupport(resolved),
    endpoints: endpoints(resolved),
    executorPreview: executor,
  };
  const all = [...findings, ...checkRendered(resolved, rendered), ...checkQueue(resolved, application.spec, rendered)];
  return { findings: all, resolved, rendered: all.some(isError) ? undefined : rendered };
}

export const objectsOf = (rendered: Rendered): Child[] => [
  ...rendered.support,
  ...rendered.endpoints.objects,
  ...(rendered.podGroup ? [rendered.podGroup] : []),
  rendered.driver,
];
