// The files of manifests/, which the npm package has beside dist/. The path below is relative to a bundle there.
import { readFile } from "node:fs/promises";
import { parseAllDocuments } from "yaml";
import { NotFound } from "./errors.ts";

export interface ShippedObject {
  apiVersion: string;
  kind: string;
  metadata: { name: string; namespace?: string; labels?: Record<string, string> };
  subjects?: { namespace?: string }[];
  rules?: { apiGroups: string[]; resources: string[]; verbs: string[] }[];
  spec?: { template?: { spec: { containers: { image: string; args?: string[] }[] } } };
}

export async function readShipped(file: string): Promise<ShippedObject[]> {
  const text = await readFile(new URL(`../manifests/${file}`, import.meta.url), "utf8").catch(() => {
    throw new NotFound("The manifests are not beside this program; install the npm package, which has them.");
  });
  return parseAllDocuments(text).flatMap((document) => (document.toJS() as ShippedObject | null) ?? []);
}
