import { CLUSTER, type ClusterRole } from "../../api/cluster.ts";
import { distinct, isError } from "../../api/finding.ts";
import { parserOf } from "../../api/manifest.ts";
import { parseQuantity } from "../../api/quantity.ts";
import { type Explanation, explainSettings } from "../../plan/explain.ts";
import type { RenderContext } from "../../plan/operator-settings.ts";
import type { Plan } from "../../plan/plan.ts";
import { toMebibytes } from "../../spark/units.ts";
import { clusterObjects } from "./objects.ts";
import { coresOf, type Daemon, type ResolvedCluster, resolveCluster } from "./resolve.ts";
import { checkCluster } from "./validate.ts";

const parse = parserOf(CLUSTER);

function memoryOf(daemon: Daemon): Explanation["memory"]["driver"] {
  const { role, container, memoryMiB } = daemon;
  const request = parseQuantity(String(container.resources?.requests?.memory));
  const because =
    role === "master" ? "the master's heap is a part of it" : `to executors, with ${coresOf(daemon)} of its cores`;
  return {
    parts: [{ name: role === "master" ? "pod" : "offered", mebibytes: memoryMiB, because }],
    requestMiB: request ? toMebibytes(request) : memoryMiB,
    limitMiB: memoryMiB,
  };
}

const explainCluster = ({ metadata, conf, spec, master, worker }: ResolvedCluster): Explanation<ClusterRole> => ({
  name: metadata.name,
  namespace: metadata.namespace,
  settings: explainSettings(conf, spec).settings,
  memory: { master: memoryOf(master), worker: memoryOf(worker) },
});

export function planCluster(manifest: object, { settings }: Pick<RenderContext, "settings">): Plan {
  const { object, findings: parsed } = parse(manifest);
  if (!object) return { findings: parsed };
  const cluster = resolveCluster(object.metadata, object.spec, settings);
  const findings = distinct([...parsed, ...checkCluster(cluster)]);
  const objects = findings.some(isError) ? undefined : clusterObjects(cluster);
  return { findings, objects, explain: () => explainCluster(cluster) };
}
