// Generates manifests from the schema, with a few of their lists, maps and strings as large as the limits allow.

import { type JsonSchema, KUBERNETES_TYPES } from "../../src/api/json-schema.ts";
import { jsonSchemaOfKind, type Kind } from "../../src/api/manifest.ts";
import { LIMITS } from "../../src/api/size-limits.ts";
import { COUNTER, type Dice, pumped, type Recipe } from "./recipe.ts";
import { KEY_GROUPS, KEYS, VALUES } from "./words.ts";

/** `item` is the index of the enclosing list item, so that mount N can name volume N. */
type Value = (scale: number, item: number) => unknown;

const ITEMS = 4000;
const JUNK = [null, -1, 1e21, 0.5, true, "", [], [[]], [null], {}, { "": {} }, { name: 1 }];
const NAMES = ["v§", "v§", "v§", "spark-local-dir-§", "same", "$(v§)"];

function constant(value: unknown): Value {
  return () => value;
}

const expanded = (shape: JsonSchema): JsonSchema => (shape.embeds && KUBERNETES_TYPES[shape.embeds]) || shape;
const numbered = (text: string, item: number): string => text.replaceAll(COUNTER, String(item));

/** A value that fits its schema, or now and then junk. With `grows`, one part of the value is large. */
function valueOf(dice: Dice, declared: JsonSchema, name: string, grows: boolean): Value {
  const shape = expanded(declared);
  if (dice.below(40) === 0) return constant(dice.pick(JUNK));
  if (shape.enum) return constant(dice.pick(shape.enum));
  if (shape.properties) return fieldsOf(dice, shape, grows);
  if (shape.items) return listOf(dice, shape.items, name, grows);
  if (shape.additionalProperties) return mapOf(dice, shape.additionalProperties, name, grows);
  if (shape.type === "boolean") return constant(dice.below(4) > 0);
  if (shape.type === "integer" || shape.type === "number") return (_, item) => 1024 + item;
  if (grows) return pumped(dice, VALUES, LIMITS.textLength - 1000);
  if (shape.type === "quantity") return constant("1");
  const text = /path$/i.test(name) ? "/v§" : dice.below(5) ? dice.pick(NAMES) : dice.some(VALUES, 1, 4);
  return (_, item) => numbered(text, item);
}

function listOf(dice: Dice, items: JsonSchema, name: string, grows: boolean): Value {
  const isLong = grows && dice.below(4) > 0;
  const maxItems = /containers|sidecars|IngressOptions/i.test(name) ? LIMITS.driverIngressOptions : ITEMS;
  const each = valueOf(dice, items, name, grows && !isLong);
  return (scale, item) =>
    isLong ? Array.from({ length: maxItems * scale }, (_, at) => each(scale, at)) : [each(scale, item)];
}

function mapOf(dice: Dice, values: JsonSchema, name: string, grows: boolean): Value {
  const isLong = grows && dice.below(2) === 0;
  const keys = isLong ? dice.pick(KEY_GROUPS) : [dice.pick(KEYS)];
  const each = valueOf(dice, values, name, grows && !isLong);
  const entries = (scale: number, at: number): [string, unknown][] =>
    keys.map((key) => [numbered(key, at), each(scale, at)]);
  return (scale, item) =>
    Object.fromEntries(
      isLong ? Array.from({ length: ITEMS * scale }, (_, at) => entries(scale, at)).flat() : entries(scale, item),
    );
}

function fieldsOf(dice: Dice, { properties = {}, required = [] }: JsonSchema, grows: boolean): Value {
  const names = Object.keys(properties);
  const large = names.filter((name) => /^(array|object)$/.test(properties[name]?.type ?? ""));
  const chosen = dice.pick(grows && large.length > 0 && dice.below(3) > 0 ? large : names);
  const fields = [...new Set([...required, ...names.filter((name) => name === "image"), chosen])]
    .filter((name) => name in properties)
    .map((name) => [name, valueOf(dice, properties[name] ?? {}, name, grows && name === chosen)] as const);
  return (scale, item) => Object.fromEntries(fields.map(([name, value]) => [name, value(scale, item)]));
}

const isMap = (value: unknown): value is Record<string, unknown> => value?.constructor === Object;

function merged(below: unknown, above: unknown): unknown {
  if (!isMap(below) || !isMap(above)) return above === undefined ? below : above;
  return Object.fromEntries(Object.keys({ ...below, ...above }).map((key) => [key, merged(below[key], above[key])]));
}

/** The fields that are looked up in each other, which chance alone would seldom make large together. */
const PAIRS = [
  ["volumes", "driver.volumeMounts"],
  ["volumes", "executor.volumeMounts", "sparkConf"],
  ["volumes", "driver.template.spec.volumes", "driver.sidecars"],
  ["executor.env", "sparkConf"],
  ["executor.env", "executor.envVars"],
  ["driver.volumeMounts", "arguments"],
  ["firesteel.uploads", "deps.files"],
];

const shapes = new Map<Kind, JsonSchema>();

export function manifestOf(dice: Dice, kind: Kind): Recipe<{ metadata: object; spec: object }> {
  const whole = shapes.get(kind) ?? jsonSchemaOfKind(kind).properties?.spec ?? {};
  shapes.set(kind, whole);
  const isSchedule = !!whole.properties?.schedule;
  const job = (isSchedule && whole.properties?.template) || whole;
  const at = (shape: JsonSchema, [name = "", ...rest]: string[]): Value => {
    const field = expanded(shape).properties?.[name];
    const inner = field && (rest.length > 0 ? at(field, rest) : valueOf(dice, field, name, true));
    return (scale, item) => (inner ? { [name]: inner(scale, item) } : {});
  };
  const open = { ...job, required: [], properties: { ...job.properties } };
  const parts = dice.below(3)
    ? [fieldsOf(dice, open, true), fieldsOf(dice, open, dice.below(2) === 0)]
    : dice.pick(PAIRS).map((path) => at(job, path.split(".")));
  const batchScheduler = dice.pick(["volcano", "yunikorn", undefined, undefined]);
  const base = { image: "spark", mainApplicationFile: "local:///job.py", batchScheduler };
  const labels = dice.below(4) ? {} : { "kueue.x-k8s.io/queue-name": "queue" };
  return (scale) => {
    const spec = merged(
      parts.reduce<unknown>((all, part) => merged(all, part(scale, 0)), base),
      { image: "spark" },
    ) as object;
    return {
      metadata: { name: "job", namespace: "team", uid: "uid", generation: 1, labels },
      spec: isSchedule ? { schedule: "@daily", template: spec } : spec,
    };
  };
}
