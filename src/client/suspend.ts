import { APPLICATION } from "../api/application.ts";
import { cannotRunAgain, queueOf } from "../api/kueue.ts";
import { SCHEDULE } from "../api/schedule.ts";
import { hasEnded } from "../workload/status-summary.ts";
import { type Cluster, type Found, isKind } from "./cluster.ts";
import { AlreadyEnded } from "./errors.ts";
import { isUnderKueue, setWorkloadActive } from "./kueue.ts";

/** The object as it was before. `queue` is present if Kueue decides when the job runs. */
export type Switched = Found & { hasChanged: boolean; queue?: string };

async function setSuspended(cluster: Cluster, target: string, suspend: boolean): Promise<Switched> {
  const found = await cluster.find(target, [APPLICATION, SCHEDULE]);
  const { metadata, spec } = found.object;
  const { name } = metadata;
  const isQueued = found.kind === APPLICATION && (await isUnderKueue(cluster, metadata));
  if (isKind(found, APPLICATION) && hasEnded(found.object))
    throw new AlreadyEnded(
      isQueued ? `${cannotRunAgain(name)}.` : `${name} has ended; \`firesteel rerun ${name}\` runs it again.`,
    );
  if (isQueued) {
    const wasActive = await setWorkloadActive(cluster, metadata, !suspend);
    return { ...found, hasChanged: wasActive === suspend, queue: queueOf(metadata) };
  }
  await cluster.patch(found, { spec: { suspend } });
  return { ...found, hasChanged: ("suspend" in spec && !!spec.suspend) !== suspend };
}

export const suspend = (cluster: Cluster, target: string): Promise<Switched> => setSuspended(cluster, target, true);
export const resume = (cluster: Cluster, target: string): Promise<Switched> => setSuspended(cluster, target, false);
