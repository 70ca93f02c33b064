// What all kinds share: the `Kind` type that describes one, their metadata, and the parsing of a manifest.
import * as z from "zod";
import { normalize } from "./check-field-types.ts";
import { embedded, optional } from "./field-types.ts";
import { error, type FieldPath, type Finding, formatPath, isError } from "./finding.ts";
import { type JsonSchema, jsonSchemaOf } from "./json-schema.ts";
import type { NameLabel } from "./labels.ts";
import { isSubdomain } from "./names.ts";
import type { PrinterColumn } from "./printer-columns.ts";
import { exceededLimit } from "./size-limits.ts";

export const GROUP = "sparkoperator.k8s.io";

export const groupOf = ({ apiVersion }: Pick<Kind, "apiVersion">): string => apiVersion.split("/")[0] ?? "";

export interface Metadata {
  name: string;
  namespace: string;
  uid: string;
  labels?: Record<string, string>;
}

export interface StoredMetadata extends Metadata {
  resourceVersion: string;
  generation: number;
  /** Not stored: the cache drops managedFields, and keeps the GitOps tool that `managerOf` finds here. */
  managedBy?: string;
  annotations?: Record<string, string>;
  creationTimestamp?: string;
  deletionTimestamp?: string;
  ownerReferences?: { kind: string; name: string; uid: string }[];
}

/** The part of a stored object that a plan depends on. */
export function manifestOf({ metadata, spec }: { metadata: Metadata; spec: object }): object {
  const { name, namespace, uid, labels } = metadata;
  return { metadata: { name, namespace, uid, labels }, spec };
}

export interface StoredObject<Spec = object, Status = object> {
  metadata: StoredMetadata;
  spec: Spec;
  status?: Status;
}

/** One custom resource. Its CRD, its parser, its JSON Schema and its page of fields all follow from this. */
export interface Kind<Spec = unknown, Stored extends StoredObject = StoredObject> {
  /** The kind's name on the command line, and its controller's in logs and metrics. */
  id: string;
  /** What a sentence calls one object, if not by the id. */
  noun?: string;
  /** The label by which an object's pods name it. A kind with no pods of its own has none. */
  nameLabel?: NameLabel;
  kind: string;
  apiVersion: string;
  plural: string;
  shortName: string;
  description: string;
  spec: z.ZodType<Spec>;
  status: z.ZodType;
  /**
   * Set for a kind of another project's API, which is served only when asked for. That project's own CRD may be the
   * installed one, and then keeps only this part of a status.
   */
  optional?: { ownersStatus: z.ZodType; howToServe: string };
  /** Never set. It gives the compiler the type of this kind's objects as the API server holds them. */
  stored?: Stored;
  /** What `kubectl get` shows. For a kind of Kubeflow's, Kubeflow's columns come first and in their order. */
  columns: PrinterColumn[];
  /** What the API server fills in for an absent field, by the field's path, such as `spec.mode`. */
  defaults: Record<string, unknown>;
  /** The CEL rules that the API server enforces, by the path of the field that is their `self`. */
  rules?: Record<string, { rule: string; message: string }[]>;
}

type ManifestMetadata = Partial<Metadata> & { generateName?: string };

const envelope = <Spec>({ apiVersion, kind, spec }: Kind<Spec>) =>
  ({
    apiVersion: optional(z.string(), `Always ${apiVersion}.`),
    kind: optional(z.string(), `Always ${kind}.`),
    metadata: embedded<ManifestMetadata>("ObjectMeta").optional(),
    spec,
  }) as const;

/** The whole object, as its CRD describes it. */
export function jsonSchemaOfKind(kind: Kind): JsonSchema {
  const status = optional(kind.status, "What the operator has observed and done. Only the operator writes it.");
  return jsonSchemaOf(z.object({ ...envelope(kind), status }).describe(kind.description));
}

/** Stands in for the uid of a manifest that no API server has stored. */
const UNSTORED_UID = "00000000-0000-0000-0000-000000000000";

export const isStored = ({ uid }: Metadata): boolean => uid !== UNSTORED_UID;

function fixFor(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_value") return `write one of ${issue.values.join(", ")}`;
  if (issue.code === "too_small") return `write ${issue.minimum} or more`;
  if (issue.code === "too_big") return `write ${issue.maximum} or less`;
  return undefined;
}

function checkName(name: string): Finding[] {
  const path = ["metadata", "name"];
  if (!name) return [error("missing-field", path, "is missing", "give the application a name")];
  if (isSubdomain(name)) return [];
  return [
    error("invalid-value", path, "is not a valid name", "use up to 253 lower-case letters, digits, dashes and dots"),
  ];
}

function identityOf({ name, generateName, namespace, uid, labels }: ManifestMetadata = {}): Metadata {
  return {
    name: name || (generateName ? `${generateName}xxxxx` : ""),
    namespace: namespace || "default",
    uid: uid || UNSTORED_UID,
    labels,
  };
}

export interface Parsed<Spec> {
  /** Absent if there is an error among the findings. */
  object?: { metadata: Metadata; spec: Spec };
  findings: Finding[];
}

export function parserOf<Spec>(kind: Kind<Spec>): (document: object) => Parsed<Spec> {
  const schema = z.object(envelope(kind));
  let shape: JsonSchema | undefined;
  return (document) => {
    const manifest = { ...document, status: undefined };
    const tooLarge = exceededLimit(manifest);
    if (tooLarge) return { findings: [tooLarge] };
    shape ??= jsonSchemaOf(schema);
    const { value, findings } = normalize(manifest, shape);
    const parsed = schema.safeParse(value, { error: fixFor });
    const reported = new Set(findings.filter(isError).map((finding) => formatPath(finding.path)));
    for (const issue of parsed.error?.issues ?? []) {
      const path = issue.path as FieldPath;
      if (!reported.has(formatPath(path))) findings.push(error("invalid-value", path, "is not valid", issue.message));
    }
    if (!parsed.success || findings.some(isError)) return { findings };

    const metadata = identityOf(parsed.data.metadata);
    findings.push(...checkName(metadata.name));
    return findings.some(isError) ? { findings } : { object: { metadata, spec: parsed.data.spec }, findings };
  };
}
