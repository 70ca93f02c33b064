import { attemptOf } from "../../../src/api/attempt-ids.ts";
import { formatFinding } from "../../../src/api/finding.ts";
import { planConnect } from "../../../src/controllers/connect/plan.ts";
import { DEFAULT_SETTINGS } from "../../../src/plan/operator-settings.ts";
import { objectsOf, type Plan, plan } from "../../../src/plan/plan.ts";
import { parseProperties } from "../../../src/spark/properties.ts";
import { application, connect } from "../../support/manifests.ts";

export const ATTEMPT = attemptOf("uid", 1, "hash");

export function planOf(spec = {}, { metadata = {}, settings = {}, ...context }: any = {}) {
  return plan(application("job", spec, metadata), {
    attempt: ATTEMPT,
    settings: { ...DEFAULT_SETTINGS, ...settings },
    ...context,
  });
}

/** The objects of a manifest that must be valid, with the parts that tests look at most. */
export const render = (spec = {}, options = {}) => partsOf(planOf(spec, options));

export const planServer = (spec = {}, metadata = {}, settings = {}) =>
  planConnect(connect("job", spec, metadata), { attempt: ATTEMPT, settings: { ...DEFAULT_SETTINGS, ...settings } });

export const renderServer = (spec = {}, metadata = {}) => partsOf(planServer(spec, metadata));

function partsOf({ rendered, findings }: Plan): any {
  if (!rendered) throw new Error(findings.map(formatFinding).join("\n"));
  const objects = JSON.parse(JSON.stringify(objectsOf(rendered)));
  const { data } = objects[0];
  const driver = objects.at(-1);
  const template = JSON.parse(data["pod-spec-template.yml"] ?? "null");
  const conf = Object.fromEntries(parseProperties(data["spark.properties"]));
  const named = (name: string) => objects.find(({ metadata }) => metadata.name === name);
  return {
    objects,
    named,
    conf,
    driver,
    template,
    spark: driver.spec.containers[0],
    executor: template?.spec.containers[0],
    preview: rendered.executorPreview,
  };
}
