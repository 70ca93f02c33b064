import { APPLICATION } from "../../src/api/application.ts";
import { crdOf } from "../../src/api/crd.ts";
import type { Kind } from "../../src/api/manifest.ts";

const OURS = /^(firesteel|observedGeneration|default|x-kubernetes-validations)$|helm\.sh|argocd|fluxcd/;

/** A stand-in for Kubeflow's CRD: ours without our additions, and with item types for the lists that most jobs have. */
export function kubeflowCrd(kind: Kind) {
  const crd = JSON.parse(JSON.stringify(crdOf(kind), (key, value) => (OURS.test(key) ? undefined : value)));
  if (kind !== APPLICATION) return crd;
  const { properties } = crd.spec.versions[0].schema.openAPIV3Schema.properties.spec;
  const text = { type: "string" };
  properties.arguments.items = text;
  properties.driver.properties.env.items = { type: "object", properties: { name: text, value: text } };
  return crd;
}
