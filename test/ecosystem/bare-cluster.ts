import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect } from "vitest";
import { KINDS } from "../../src/controllers/kinds.ts";
import { kubectl, type Namespace } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";

/** Deletes everything that any of the install methods creates. */
export async function removeInstall() {
  const ours = "--selector=app.kubernetes.io/name=spark-operator";
  await kubectl([
    "delete",
    "mutatingwebhookconfigurations,validatingwebhookconfigurations,clusterroles,clusterrolebindings",
    ours,
  ]);
  await kubectl(["delete", "namespace", "spark-operator", "--ignore-not-found"]);
  await kubectl([
    "delete",
    "crds",
    "--ignore-not-found",
    ...KINDS.filter(({ optional }) => !optional).map(({ plural }) => `${plural}.sparkoperator.k8s.io`),
  ]);
  await kubectl(["delete", "serviceaccounts,roles,rolebindings,pods", "--all", "--namespace=default"]);
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "firesteel-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A manifest that names no account, with an image that no node has, so that it costs nothing. */
export function smallest(name: string) {
  return {
    ...application(name),
    spec: {
      image: "absent.test/spark",
      imagePullPolicy: "Never",
      mainApplicationFile: "local:///job.py",
      driver: { coreRequest: "10m", memory: "512m" },
    },
  };
}

export async function expectDriverPod(ns: Namespace, name: string, account = "spark-operator-spark") {
  await ns.appWithReason(name, "ImagePullFailed");
  expect((await ns.get("Pod", `${name}-driver`)).spec.serviceAccountName).toBe(account);
}
