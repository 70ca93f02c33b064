import * as z from "zod";
import kubernetesTypes from "./kubernetes-types.generated.json" with { type: "json" };

/** The part of JSON Schema that our schemas use, with three marks of our own. */
export interface Shape {
  type?: string;
  description?: string;
  properties?: Record<string, Shape>;
  required?: string[];
  items?: Shape;
  additionalProperties?: Shape;
  enum?: string[];
  /** The CRD takes any value here. */
  open?: boolean;
  /** The name of the Kubernetes type that stands here. */
  embeds?: string;
  /** What the API server says of a string that does not fit `pattern`. */
  fix?: string;
  [keyword: string]: unknown;
}

export const KUBERNETES_TYPES: Record<string, Shape> = kubernetesTypes;

export function shapeOf(schema: z.ZodType): Shape {
  return z.toJSONSchema(schema, { target: "openapi-3.0", io: "input" }) as Shape;
}

/** Rebuilds a shape from its leaves up. */
export function mapShape(shape: Shape, change: (shape: Shape) => Shape): Shape {
  const { properties, items, additionalProperties } = shape;
  const inner = (child: Shape): Shape => mapShape(child, change);
  return change({
    ...shape,
    ...(properties && { properties: Object.fromEntries(Object.entries(properties).map(([k, v]) => [k, inner(v)])) }),
    ...(items && { items: inner(items) }),
    ...(additionalProperties && { additionalProperties: inner(additionalProperties) }),
  });
}
