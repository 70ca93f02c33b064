// What spark-submit would take from the submitter's Hadoop login, and cannot go along.
import type { Spec } from "../api/application-spec.ts";
import { K8S } from "../spark/conf.ts";
import { hadoopProperties } from "../spark/hadoop-xml.ts";

const AUTHENTICATION = "hadoop.security.authentication";

/** `hasKeytab` says that one goes along as a Secret. */
export function hadoopNotes(
  spec: Spec,
  { sparkConf: sparkFolder, hadoopConf: confFolder }: Record<"sparkConf" | "hadoopConf", Map<string, Buffer>>,
  hasKeytab: boolean,
): string[] {
  // Both folders are on the class path, Spark's first.
  const site = (sparkFolder.get("core-site.xml") ?? confFolder.get("core-site.xml") ?? "")
    .toString()
    .split("<!--")
    .map((part, at) => (at ? part.split("-->")[1] : part))
    .join("");
  const [, inFolder] = hadoopProperties(site).findLast(([name]) => name === AUTHENTICATION) ?? [];
  const { sparkConf = {}, hadoopConf = {}, driver = {} } = spec;
  if (String(hadoopConf[AUTHENTICATION] ?? inFolder).toLowerCase() !== "kerberos")
    return confFolder.size === 0 || spec.proxyUser || driver.envVars?.SPARK_USER
      ? []
      : ["Hadoop sees the job as the user spark, and not as you; set HADOOP_USER_NAME for another"];
  const hasLogin =
    hasKeytab ||
    sparkConf["spark.kerberos.keytab"] ||
    sparkConf[`${K8S}.kerberos.tokenSecret.name`] ||
    driver.envVars?.HADOOP_TOKEN_FILE_LOCATION ||
    driver.secrets?.some(({ secretType }) => secretType === "HadoopDelegationToken");
  return hasLogin
    ? []
    : [
        `Hadoop asks for Kerberos, and your ticket does not go along; add --principal and --keytab, or name a Secret of delegation tokens in ${K8S}.kerberos.tokenSecret.name`,
      ];
}
