import type { TestProject } from "vitest/node";
import { choosePlatform } from "../../dev/cluster/choose.ts";
import {
  cometEngineImage,
  engineImage,
  indexImage,
  OLDEST_SPARK_VERSION,
  operatorImage,
} from "../../dev/images/images.ts";
import { localSpark } from "../../dev/machine/local-spark.ts";
import { step } from "../../dev/machine/progress.ts";
import { IS_QUICK } from "../support/quick.ts";
import { installOperator } from "./install-operator.ts";

export default async function setUp(project: TestProject) {
  const platform = await choosePlatform({ node: true });
  const { builder } = platform;
  const images = [await operatorImage(builder), await engineImage(builder)];
  if (!IS_QUICK) {
    images.push(
      await engineImage(builder, OLDEST_SPARK_VERSION),
      await indexImage(builder),
      await cometEngineImage(builder),
    );
    project.provide("sparkSubmit", await localSpark());
  }
  const cluster = await platform.start({ images });
  project.provide("cluster", { kubeconfig: cluster.kubeconfig, kubectl: cluster.kubectl });
  await step("Installing the chart", () => installOperator(cluster));
  return cluster.stop;
}
