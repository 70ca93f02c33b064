import type { TestProject } from "vitest/node";
import { choosePlatform } from "../../dev/cluster/choose.ts";
import { installForHarness } from "../../dev/harness/install.ts";

export default async function setUp(project: TestProject) {
  const cluster = await (await choosePlatform({ node: false })).start({ images: [] });
  project.provide("cluster", { kubeconfig: cluster.kubeconfig, kubectl: cluster.kubectl });
  project.provide("operator", await installForHarness(cluster));
  return cluster.stop;
}
