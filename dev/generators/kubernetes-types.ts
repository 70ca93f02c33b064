import { type JsonSchema, mapSchema } from "../../src/api/json-schema.ts";
import { jsonSchemaOfKind } from "../../src/api/manifest.ts";
import { KINDS } from "../../src/controllers/kinds.ts";
import { type ClusterAccess, kubectl } from "../cluster/cluster.ts";
import { linePerEntry } from "./line-per-entry.ts";

export const KUBERNETES_TYPES_FILE = "src/api/kubernetes-types.generated.json";

type Published = JsonSchema & { $ref?: string; allOf?: Published[] };

const SCALARS: Record<string, JsonSchema> = {
  Quantity: { type: "quantity" },
  IntOrString: { type: "int-or-string" },
  Time: { type: "string", format: "date-time" },
  FieldsV1: {},
};

/** A manifest gives these in part: Spark and the operator fill in what they require. */
const PARTIAL = ["PodSpec", "Container", "StatefulSetSpec", "HorizontalPodAutoscalerSpec"];

const shortName = (reference: string): string => reference.replace(/^.*\./, "");

/** Gives the OpenAPI v3 document of a group, such as `api/v1`. */
export type OpenApi = (group: string) => Promise<string>;

export const servedBy =
  (cluster: ClusterAccess): OpenApi =>
  (group) =>
    kubectl(cluster, ["get", "--raw", `/openapi/v3/${group}`]);

async function publishedTypes(openApi: OpenApi): Promise<Map<string, Published>> {
  const types = new Map<string, Published>();
  for (const group of ["api/v1", "apis/networking.k8s.io/v1", "apis/apps/v1", "apis/autoscaling/v2"]) {
    const text = await openApi(group);
    const { components } = JSON.parse(text) as { components: { schemas: Record<string, Published> } };
    for (const [name, schema] of Object.entries(components.schemas)) types.set(shortName(name), schema);
  }
  return types;
}

/** The field names and types of every Kubernetes type that a manifest can embed. */
export async function kubernetesTypes(openApi: OpenApi): Promise<string> {
  const published = await publishedTypes(openApi);
  const wanted = new Set<string>();
  for (const kind of KINDS) {
    mapSchema(jsonSchemaOfKind(kind), (shape) => {
      if (shape.embeds) wanted.add(shape.embeds);
      return shape;
    });
  }
  const reduce = (shape: Published): JsonSchema => {
    const reference = shape.$ref ?? shape.allOf?.[0]?.$ref;
    if (!reference) {
      const { type, properties, required, items, additionalProperties } = shape;
      const format = shape.format === "int32" ? shape.format : undefined;
      return { type, format, properties, required, items, additionalProperties, enum: shape.enum };
    }
    const name = shortName(reference);
    if (!SCALARS[name]) wanted.add(name);
    return SCALARS[name] ?? { embeds: name };
  };
  const types: Record<string, JsonSchema> = {};
  for (const name of wanted) {
    const shape = published.get(name);
    if (!shape) throw new Error(`The API server publishes no type ${name}.`);
    types[name] = { ...mapSchema(shape, reduce), ...(PARTIAL.includes(name) && { required: undefined }) };
  }
  return `${linePerEntry(types)}\n`;
}
