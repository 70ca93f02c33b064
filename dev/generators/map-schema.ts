import type { JsonSchema } from "../../src/api/json-schema.ts";

/** Rebuilds a JSON Schema from its leaves up. */
export function mapSchema(shape: JsonSchema, change: (shape: JsonSchema) => JsonSchema): JsonSchema {
  const { properties, items, additionalProperties } = shape;
  const inner = (child: JsonSchema): JsonSchema => mapSchema(child, change);
  return change({
    ...shape,
    ...(properties && { properties: Object.fromEntries(Object.entries(properties).map(([k, v]) => [k, inner(v)])) }),
    ...(items && { items: inner(items) }),
    ...(additionalProperties && { additionalProperties: inner(additionalProperties) }),
  });
}
