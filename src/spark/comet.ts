// Apache DataFusion Comet's own names and rules.

export const COMET_PLUGIN = "org.apache.spark.CometPlugin";
export const COMET_SHUFFLE_MANAGER = "org.apache.spark.sql.comet.execution.shuffle.CometShuffleManager";
/** The Spark that Comet has been run with. */
export const COMET_SPARK_VERSION = "4.1.4";
export const COMET_IMAGE = "an image with Comet's jar, such as the target comet of images/engine";

/** Each of Comet's jars fits one minor release of Spark. */
const SPARK_RELEASES = ["3.4", "3.5", "4.0", "4.1"];

/** A version that is absent or unreadable may be any, and so passes. */
export function lacksCometJar(sparkVersion = ""): boolean {
  const release = /^v?(\d+\.\d+)/.exec(sparkVersion)?.[1];
  return release !== undefined && !SPARK_RELEASES.includes(release);
}
