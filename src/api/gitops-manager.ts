import { isObject } from "./check-field-types.ts";

/** Each GitOps tool, with a pattern for its label and annotation keys and for its name as a field manager. */
const TOOLS: [name: string, mark: RegExp][] = [
  ["Argo CD", /^argocd(\.argoproj\.io\/(tracking-id|instance|sync-wave|sync-options)|-controller)$/],
  ["Flux", /^(kustomize|helm)(\.toolkit\.fluxcd\.io\/.*|-controller)$/],
  ["Helm", /^meta\.helm\.sh\/release-name$/],
];

const objectsIn = (list: unknown): Record<string, unknown>[] => (Array.isArray(list) ? list.filter(isObject) : []);

/** The tool that would put an object back if it were deleted, as far as its metadata tells. */
export function managerOf(metadata: unknown): string | undefined {
  const { labels, annotations, managedFields, ownerReferences } = isObject(metadata) ? metadata : {};
  // A scheduled run has its schedule's labels, and only the schedule is in Git.
  if (objectsIn(ownerReferences).some(({ kind }) => kind === "ScheduledSparkApplication")) return undefined;
  const keys = objectsIn([labels, annotations]).flatMap((map) => Object.keys(map));
  // Argo CD creates a hook once for each sync, and does not put a deleted hook back.
  if (keys.includes("argocd.argoproj.io/hook")) return undefined;
  const managers = objectsIn(managedFields).map(({ manager }) => String(manager));
  return TOOLS.find(([, mark]) => [...keys, ...managers].some((text) => mark.test(text)))?.[0];
}
