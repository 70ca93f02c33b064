import { formatPath } from "../api/finding.ts";
import type { Role } from "../api/pod-spec.ts";
import type { Source } from "../spark/conf.ts";
import { redactionPatterns } from "../spark/credential-keys.ts";
import type { MemorySum } from "../spark/memory.ts";
import { isCredential, MASK, maskSetting } from "../spark/redaction.ts";
import { setByCode } from "../spark/set-by-code.ts";
import { defaultFields } from "./explain-default-templates.ts";
import { secretMasker } from "./job-credentials.ts";
import type { Resolved } from "./resolve/resolved.ts";

export interface ExplainedValue {
  /** Absent where the key is taken out of effect. */
  value?: string;
  layer: Source["layer"];
  field?: string;
}

export interface Explanation {
  name: string;
  namespace: string;
  settings: (ExplainedValue & { key: string; overrode: ExplainedValue[] })[];
  /** The fields of the default pod templates. Absent if there are none. */
  podFields?: (ExplainedValue & { role: Role; key: string; overrode: ExplainedValue[] })[];
  memory: Record<Role, { parts: MemorySum["parts"]; requestMiB: number; limitMiB: number }>;
}

/** Every setting with where it came from and what it overrode. `running` is what the driver has. Secrets are masked. */
export function explain(app: Resolved, running: [string, string][] = []): Explanation {
  const { conf, metadata, roles } = app;
  for (const [key, value] of setByCode(conf, running)) conf.set(key, value, { layer: "the job's own code" });
  const patterns = redactionPatterns(conf.get("spark.redaction.regex"));
  const given = conf.history().flatMap(({ key }) => conf.stack(key).map(({ value }) => ({ [key]: value })));
  const maskText = secretMasker(given, app.main, roles, app.confFiles);
  const settings = conf.history().map(({ key, winner, losers }) => {
    const show = ({ value, layer, path }: Source & { value?: string }): ExplainedValue => ({
      value: value === undefined ? undefined : maskSetting(key, value, patterns, maskText),
      layer,
      field: path && maskText(formatPath(path)),
    });
    return { key: maskText(key), ...show(winner), overrode: losers.map(show) };
  });
  const podFields = defaultFields(app).map(({ role, field, byDefault, value }) => {
    // Only a variable's value is judged by the variable's name, so that the name of a Secret stays visible.
    const mask = (text: string): string =>
      isCredential(field.replace(/\]\.value$/, ""), text, patterns) ? MASK : maskText(text);
    const below: ExplainedValue = { value: mask(byDefault), layer: "default pod template" };
    const above: ExplainedValue = { value: value && mask(value), layer: "field" };
    return {
      role,
      key: field,
      ...(value === byDefault ? { ...below, overrode: [] } : { ...above, overrode: [below] }),
    };
  });
  const memoryOf = (role: Role): Explanation["memory"][Role] => {
    const { memory, memoryLimit } = roles[role];
    return { parts: memory.parts, requestMiB: memory.total, limitMiB: memoryLimit ?? memory.total };
  };
  return {
    name: metadata.name,
    namespace: metadata.namespace,
    settings: settings.sort((a, b) => (a.key < b.key ? -1 : 1)),
    ...(podFields.length > 0 && { podFields }),
    memory: { driver: memoryOf("driver"), executor: memoryOf("executor") },
  };
}
