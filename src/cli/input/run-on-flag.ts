// `submit --on`: which Connect server or standalone cluster a name stands for.
import { CLUSTER } from "../../api/cluster.ts";
import { CONNECT } from "../../api/connect.ts";
import type { Kind } from "../../api/manifest.ts";
import type { RunOn } from "../../api/run-on.ts";
import { mainFormatOf } from "../../plan/resolve/runner.ts";
import { jobSpecOf, type Manifest, withRunOn } from "../../submit/manifest.ts";
import { type ClusterFlags, openCluster } from "../cluster-flags.ts";
import type { SubmitFlags } from "../submit-flags.ts";
import { say } from "../terminal/print.ts";
import type { Submission } from "./flags-and-manifest-to-job.ts";

const KINDS: Kind[] = [CONNECT, CLUSTER];

/** With no cluster to ask, as in a dry run, a bare name is a Connect server for Python, and otherwise a standalone cluster. */
async function readRunOn(target: string, isPython: boolean, where: ClusterFlags | undefined): Promise<RunOn> {
  const { Forbidden, kindNamed } = await import("../../client/index.ts");
  const [, word, name = ""] = /^(?:([^/]*)\/)?(.*)$/s.exec(target) ?? [];
  if (!name) throw new Error("--on names nothing; give a Connect server's or a standalone cluster's name.");
  if (/^\w+:\/\//.test(target))
    throw new Error("--on takes a name, and not an address; `firesteel list` shows the servers and the clusters.");
  const named = word === undefined ? undefined : kindNamed(word, KINDS);
  const lookup = where && (await openCluster(where)).cluster.find(target, KINDS);
  // Someone who may create jobs need not be allowed to read servers.
  const found = await lookup?.catch((error: unknown) =>
    error instanceof Forbidden ? undefined : Promise.reject(error),
  );
  const { kind, id } = found?.kind ?? named ?? (isPython ? CONNECT : CLUSTER);
  if (!found && !named)
    say(
      `note: ${name} is taken for a ${kind}; write --on ${id === CONNECT.id ? CLUSTER.id : CONNECT.id}/${name} if it is not.`,
    );
  return { kind: kind as RunOn["kind"], name };
}

export async function withOnFlag(
  { manifest, job }: Submission,
  { on, dryRun }: SubmitFlags,
  where: ClusterFlags,
): Promise<Manifest> {
  if (on === undefined) return manifest;
  const isPython = !!mainFormatOf(jobSpecOf(manifest));
  return withRunOn(manifest, await readRunOn(on, isPython, dryRun ? undefined : where), job);
}
