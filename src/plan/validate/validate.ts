import type { Finding } from "../../api/finding.ts";
import { checkApplicationFields } from "./application-fields.ts";
import { checkBatchScheduler } from "./batch-scheduler.ts";
import type { CheckInput } from "./check.ts";
import { checkComet } from "./comet.ts";
import { checkConfReferences } from "./conf-references.ts";
import { checkStartupErrors } from "./conf-startup-errors.ts";
import { checkConfValues } from "./conf-values.ts";
import { checkRouting } from "./cross-namespace-routing.ts";
import { checkDynamicAllocation } from "./dynamic-allocation.ts";
import { checkEndpoints } from "./endpoints.ts";
import { checkSparkSubmitOnly } from "./keys-needing-spark-submit.ts";
import { checkResources } from "./memory-cpu-ports-jvm.ts";
import { checkNamespaceAndGitOps } from "./namespace-and-gitops.ts";
import { checkOverrides, checkReservedLabels } from "./overrides.ts";
import { checkPackagesNotebookAndParameters } from "./packages-notebook-parameters.ts";
import { checkPodFields } from "./pod-fields.ts";
import { checkRunOn } from "./run-on.ts";
import { checkRunPolicy } from "./run-policy.ts";
import { checkNewKeys, checkTemplateSupport, checkVersion } from "./spark-version.ts";
import { checkPlaceholders } from "./unfilled-placeholders.ts";
import { checkConfKeys } from "./unknown-and-outdated-keys.ts";

/** The checks that run before any object is built, in the order in which their findings are reported. */
const CHECKS = {
  checkNamespaceAndGitOps,
  checkApplicationFields,
  checkRunOn,
  checkSparkSubmitOnly,
  checkPackagesNotebookAndParameters,
  checkResources,
  checkComet,
  checkDynamicAllocation,
  checkBatchScheduler,
  checkRunPolicy,
  checkPlaceholders,
  checkPodFields,
  checkEndpoints,
  checkRouting,
  checkReservedLabels,
  checkConfKeys,
  checkStartupErrors,
  checkConfValues,
  checkConfReferences,
  checkVersion,
  checkNewKeys,
  checkTemplateSupport,
  checkOverrides,
};

export type CheckName = keyof typeof CHECKS;

export const validate = (app: CheckInput): Finding[] =>
  (Object.keys(CHECKS) as CheckName[]).flatMap((name) => [
    ...CHECKS[name](app),
    ...(app.profile.checksAfter[name]?.(app) ?? []),
  ]);
