import { isObject } from "./normalize.ts";

/** Each tool by the keys of the labels and annotations that it writes or reads, and by its name as a field manager. */
const TOOLS: [name: string, mark: RegExp][] = [
  ["Argo CD", /^argocd(\.argoproj\.io\/(tracking-id|instance|sync-wave|sync-options)|-controller)$/],
  ["Flux", /^(kustomize|helm)(\.toolkit\.fluxcd\.io\/.*|-controller)$/],
  ["Helm", /^meta\.helm\.sh\/release-name$/],
];

/** The tool that would put an object back if it were deleted, as far as its metadata tells. */
export function managerOf(metadata: unknown): string | undefined {
  const { labels, annotations, managedFields, ownerReferences } = isObject(metadata) ? metadata : {};
  // A scheduled run has its schedule's labels, and only the schedule is in Git.
  if (
    Array.isArray(ownerReferences) &&
    ownerReferences.some((owner) => isObject(owner) && owner.kind === "ScheduledSparkApplication")
  )
    return undefined;
  const keys = [labels, annotations].filter(isObject).flatMap((map) => Object.keys(map));
  // Argo CD makes a hook once for each sync, and does not miss it afterwards.
  if (keys.includes("argocd.argoproj.io/hook")) return undefined;
  const managers = (Array.isArray(managedFields) ? managedFields : [])
    .filter(isObject)
    .map(({ manager }) => String(manager));
  return TOOLS.find(([, mark]) => [...keys, ...managers].some((text) => mark.test(text)))?.[0];
}
