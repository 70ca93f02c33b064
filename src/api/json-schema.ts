import * as z from "zod";
import kubernetesTypes from "./kubernetes-types.generated.json" with { type: "json" };

/** The part of JSON Schema that our schemas use, with three keywords of our own. */
export interface JsonSchema {
  type?: string;
  description?: string;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  items?: JsonSchema;
  additionalProperties?: JsonSchema;
  enum?: string[];
  /** The CRD takes any value here. */
  open?: boolean;
  /** The name of the Kubernetes type that stands here. */
  embeds?: string;
  /** What the API server says of a string that does not fit `pattern`. */
  fix?: string;
  [keyword: string]: unknown;
}

export const KUBERNETES_TYPES: Record<string, JsonSchema> = kubernetesTypes;

export function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  return z.toJSONSchema(schema, { target: "openapi-3.0", io: "input" }) as JsonSchema;
}

/** Rebuilds a shape from its leaves up. */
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
