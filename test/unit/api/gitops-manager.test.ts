import { expect, it } from "vitest";
import { managerOf } from "../../../src/api/gitops-manager.ts";

it.for([
  [{ labels: { "helm.toolkit.fluxcd.io/name": "a" } }, "Flux"],
  [{ annotations: { "meta.helm.sh/release-name": "a" } }, "Helm"],
  [{ annotations: { "argocd.argoproj.io/sync-wave": "1" } }, "Argo CD"],
  [{ annotations: { "argocd.argoproj.io/sync-wave": "1", "argocd.argoproj.io/hook": "PostSync" } }, undefined],
  [
    { labels: { "kustomize.toolkit.fluxcd.io/name": "a" }, ownerReferences: [{ kind: "ScheduledSparkApplication" }] },
    undefined,
  ],
  [{ labels: { "app.kubernetes.io/instance": "a" }, managedFields: [{ manager: "kubectl" }] }, undefined],
] as const)("names the tool that manages %j", ([metadata, tool]) => {
  expect(managerOf(metadata)).toBe(tool);
});
