import type { Platform } from "../dev/cluster/cluster.ts";
import {
  cometEngineImage,
  engineImage,
  indexImage,
  OLDEST_SPARK_VERSION,
  operatorImage,
  s3aEngineImage,
} from "../dev/images/images.ts";
import { localSpark } from "../dev/machine/local-spark.ts";
import { ecosystemImages } from "./ecosystem/images.ts";
import {
  airflowEnvironment,
  airflowSparkEnvironment,
  motoEnvironment,
  sdkEnvironment,
} from "./ecosystem/python-environments.ts";

/** Builds what the tiers with a node will need. Each build uses about one core, so two run at a time. */
export async function buildAhead({ builder }: Platform, all: boolean): Promise<void> {
  const ofSpark = async (): Promise<void> => {
    await engineImage(builder);
    if (!all) return;
    await engineImage(builder, OLDEST_SPARK_VERSION);
    await s3aEngineImage(builder);
    await sdkEnvironment();
    await motoEnvironment();
  };
  const others = async (): Promise<void> => {
    await operatorImage(builder);
    if (!all) return;
    await localSpark();
    await indexImage(builder);
    await cometEngineImage(builder);
    await airflowEnvironment();
    await airflowSparkEnvironment();
    await ecosystemImages(builder);
  };
  await Promise.allSettled([ofSpark(), others()]);
}
