// Builds the CustomResourceDefinition of any kind.
import { type JsonSchema, mapSchema } from "./json-schema.ts";
import { groupOf, jsonSchemaOfKind, type Kind } from "./manifest.ts";

export const versionOf = ({ apiVersion }: Kind): string => apiVersion.split("/")[1] ?? "";

/** One node of a JSON Schema, in the structural form that a CRD requires. */
function structural(shape: JsonSchema): JsonSchema {
  const { description } = shape;
  if (shape.open) return { description, "x-kubernetes-preserve-unknown-fields": true };
  if (shape.embeds) return { description, type: "object", "x-kubernetes-preserve-unknown-fields": true };
  if (shape.fix) {
    // For a pattern the API server can only quote the pattern, and for a rule it gives the rule's message.
    const { fix, pattern, ...rest } = shape;
    return { ...rest, "x-kubernetes-validations": [{ rule: `self.matches(r'${String(pattern)}')`, message: fix }] };
  }
  if (shape.type !== "integer") return shape;
  // zod spells a width as bounds, and Kubernetes as a format.
  const { minimum = 0, maximum = 0, ...rest } = shape as JsonSchema & { minimum?: number; maximum?: number };
  const isBound = (limit: number): boolean => Math.abs(limit) < 2 ** 31 - 1;
  return {
    ...rest,
    format: maximum < 2 ** 31 ? "int32" : "int64",
    ...(isBound(minimum) && { minimum }),
    ...(isBound(maximum) && { maximum }),
  };
}

/** Adds keywords to the schema of the field at a path. */
function withKeywords(shape: JsonSchema, [field, ...rest]: string[], keywords: JsonSchema): JsonSchema {
  if (field === undefined) return { ...shape, ...keywords };
  const child = shape.properties?.[field];
  if (!child) throw new Error(`A default or a rule names the field ${field}, which the schema does not have.`);
  return { ...shape, properties: { ...shape.properties, [field]: withKeywords(child, rest, keywords) } };
}

function crdSchemaOf(kind: Kind): JsonSchema {
  let schema = mapSchema(jsonSchemaOfKind(kind), structural);
  for (const [path, value] of Object.entries(kind.defaults))
    schema = withKeywords(schema, path.split("."), { default: value });
  for (const [path, rules] of Object.entries(kind.rules ?? {}))
    schema = withKeywords(schema, path.split("."), { "x-kubernetes-validations": rules });
  return { ...schema, properties: { ...schema.properties, metadata: { type: "object" } } };
}

export function crdOf(served: Kind): object {
  const { kind, plural, shortName, columns } = served;
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: {
      name: `${plural}.${groupOf(served)}`,
      annotations: {
        // Kubernetes serves a group under k8s.io only with this annotation. It points at the review of this API.
        ...(groupOf(served).endsWith(".k8s.io") && {
          "api-approved.kubernetes.io": "https://github.com/kubeflow/spark-operator/pull/1298",
        }),
        // Deleting a CRD would delete every object of its kind.
        "helm.sh/resource-policy": "keep",
        "argocd.argoproj.io/sync-options": "Prune=false,Delete=false",
        "kustomize.toolkit.fluxcd.io/prune": "disabled",
      },
    },
    spec: {
      group: groupOf(served),
      scope: "Namespaced",
      names: { kind, listKind: `${kind}List`, plural, singular: kind.toLowerCase(), shortNames: [shortName] },
      versions: [
        {
          name: versionOf(served),
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: columns,
          schema: { openAPIV3Schema: crdSchemaOf(served) },
        },
      ],
    },
  };
}
