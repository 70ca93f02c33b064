import type { TestProject } from "vitest/node";
import { choosePlatform } from "../../dev/cluster/choose.ts";
import { engineImage, operatorImage } from "../../dev/images/images.ts";
import { localSpark } from "../../dev/machine/local-spark.ts";
import { ecosystemImages } from "./images.ts";

/** Starts a cluster with a node and nothing installed. Each test file installs the operator, and removes it again. */
export default async function setUp(project: TestProject) {
  const platform = await choosePlatform({ node: true });
  const { builder } = platform;
  await localSpark();
  const cluster = await platform.start({
    images: [await operatorImage(builder), await engineImage(builder), ...(await ecosystemImages(builder))],
  });
  project.provide("cluster", { kubeconfig: cluster.kubeconfig, kubectl: cluster.kubectl });
  return cluster.stop;
}
