// Whether the installed CRDs have every field that this release writes.
import { type JsonSchema, jsonSchemaOf } from "../api/json-schema.ts";
import type { Kind } from "../api/manifest.ts";
import { hasCode, messageOf } from "../kube/api-error.ts";
import type { Client } from "../kube/client.ts";

const APPLY = "apply this release's CRDs with `kubectl apply -f crds/`";
/** Unlike `apply`, it replaces no CRD of the API's owner. */
const CREATE = "create it with `kubectl create -f crds/optional/`";

export const outdatedCrd = ({ kind }: Kind): string =>
  `The installed ${kind} CRD is older than this operator and would drop its status fields, so no job is started or stopped; ${APPLY}.`;

function hasFields(installed: JsonSchema | undefined, needed: JsonSchema): boolean {
  if (!installed) return false;
  const fields = Object.entries(needed.properties ?? {});
  return (
    fields.every(([name, field]) => hasFields(installed.properties?.[name], field)) &&
    (!needed.items || hasFields(installed.items, needed.items))
  );
}

function schemaProblem(kind: Kind, schema: JsonSchema | undefined, withSpec: boolean): string | undefined {
  if (!schema) return `The ${kind.kind} CRD is not installed; ${kind.optional ? CREATE : APPLY}.`;
  if (!hasFields(schema.properties?.status, jsonSchemaOf(kind.optional?.ownersStatus ?? kind.status)))
    return outdatedCrd(kind);
  if (withSpec && !hasFields(schema.properties?.spec, jsonSchemaOf(kind.spec)))
    return `The installed ${kind.kind} CRD lacks fields of this release; ${APPLY}.`;
  return undefined;
}

/** Why the operator cannot work with this cluster yet. It reads the published schema, which needs no right to read CRDs. */
export async function crdProblem(client: Client, kinds: Kind[], withSpec = false): Promise<string | undefined> {
  try {
    for (const apiVersion of new Set(kinds.map((kind) => kind.apiVersion))) {
      const published = await client.find<{ components: { schemas: Record<string, JsonSchema> } }>(
        `/openapi/v3/apis/${apiVersion}`,
      );
      for (const kind of kinds.filter((other) => other.apiVersion === apiVersion)) {
        const [, schema] =
          Object.entries(published?.components.schemas ?? {}).find(([name]) => name.endsWith(`.${kind.kind}`)) ?? [];
        const problem = schemaProblem(kind, schema, withSpec);
        if (problem) return problem;
      }
    }
    return undefined;
  } catch (error) {
    // If the schema may not be read, the strict validation of each status write is guard enough.
    return hasCode(error, 403) ? undefined : `The API server cannot be used: ${messageOf(error)}.`;
  }
}
