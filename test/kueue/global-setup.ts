import type { TestProject } from "vitest/node";
import { choosePlatform } from "../../dev/cluster/choose.ts";
import { installForHarness } from "../../dev/harness/install.ts";
import { startKueue } from "./controller.ts";

/** Sets up the same cluster as the API tier, with the real Kueue running beside it. */
export default async function setUp(project: TestProject) {
  const cluster = await (await choosePlatform({ node: false, programs: ["go", "openssl"] })).start({ images: [] });
  const access = await installForHarness(cluster);
  project.provide("cluster", { kubeconfig: cluster.kubeconfig, kubectl: cluster.kubectl });
  project.provide("operator", access);
  const stopKueue = await startKueue(cluster, access).catch((error) =>
    cluster.stop().then(() => Promise.reject(error)),
  );
  return async () => {
    stopKueue();
    await cluster.stop();
  };
}
