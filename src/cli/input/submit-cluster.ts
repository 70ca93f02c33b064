// The cluster that a spark-submit command line names, and the credentials that it gives for it.
import { K8S } from "../../spark/conf-layers.ts";
import type { Master } from "../../submit/master.ts";
import type { Settings } from "../../submit/precedence.ts";
import type { ClusterFlags } from "../cluster-flags.ts";
import type { SubmitFlags } from "../submit-flags.ts";

export function clusterFlagsOf(flags: SubmitFlags, settings: Settings, { server }: Master): ClusterFlags {
  const setting = (key: string): string | undefined => settings.get(key)?.value.trim() || undefined;
  // Spark reads `authenticate.submission.*` in cluster mode, and `authenticate.*` in client mode.
  const prefixes = ["submission.", ...(setting("spark.submit.deployMode") === "cluster" ? [] : [""])];
  const keyOf = (name: string): string =>
    prefixes.map((prefix) => `${K8S}.authenticate.${prefix}${name}`).find((key) => settings.has(key)) ?? "";
  const credential = (name: string): string | undefined => {
    const key = keyOf(name);
    // An unset shell variable must not cause the job to be submitted as the kubeconfig's user.
    if (key && !setting(key)) throw new Error(`${key} is empty; give it a value, or leave it out.`);
    return setting(key);
  };
  const user = {
    token: credential("oauthToken"),
    tokenFile: credential("oauthTokenFile"),
    "client-certificate": credential("clientCertFile"),
    "client-key": credential("clientKeyFile"),
  };
  if (user.token && user.tokenFile)
    throw new Error(`Both ${keyOf("oauthToken")} and ${keyOf("oauthTokenFile")} are set; leave one out.`);
  if (!user["client-certificate"] !== !user["client-key"])
    throw new Error(
      `${keyOf("clientCertFile") || keyOf("clientKeyFile")} is set alone; set both clientCertFile and clientKeyFile.`,
    );
  return {
    kubeconfig: flags.kubeconfig,
    context: flags.context ?? setting(`${K8S}.context`),
    namespace: flags.namespace ?? setting(`${K8S}.namespace`),
    server,
    origin: { name: "submission", serverFix: "write --master k8s, and choose the cluster with --context" },
    user: Object.values(user).some(Boolean) ? user : undefined,
    authority: credential("caCertFile"),
    trustsAnyServer: setting(`${K8S}.trust.certificates`)?.toLowerCase() === "true",
  };
}
