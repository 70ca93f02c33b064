import { say } from "../machine/progress.ts";
import { describeLacks, installPrograms, LINUX, lacksOf, Unsupported } from "../machine/requirements.ts";
import { lacksForClient } from "./clients.ts";
import type { Needs, Platform } from "./cluster.ts";
import { CONDA_VERSIONS, fromConda } from "./from-conda.ts";
import { fromSource } from "./from-source.ts";
import { k3s } from "./k3s.ts";
import { type SandboxedPlatform, sandboxed } from "./sandboxed.ts";

/** The quickest first. FIRESTEEL_CLUSTER insists on one, and FIRESTEEL_KUBERNETES on a version from conda-forge. */
function candidates(): Platform[] {
  const { FIRESTEEL_CLUSTER: id, FIRESTEEL_KUBERNETES: minor } = process.env;
  if (minor) {
    const version = CONDA_VERSIONS.get(minor);
    if (!version)
      throw new Error(`Set FIRESTEEL_KUBERNETES to ${[...CONDA_VERSIONS.keys()].join(" or ")}, or unset it.`);
    if (id && id !== "conda")
      throw new Error("FIRESTEEL_KUBERNETES names a version from conda-forge, so unset FIRESTEEL_CLUSTER.");
    return [sandboxed(fromConda(version))];
  }
  const platforms = [sandboxed(fromConda()), k3s, sandboxed(fromSource)].filter((one) => !id || one.id === id);
  if (platforms.length === 0) throw new Error('Set FIRESTEEL_CLUSTER to "conda", "k3s" or "source", or unset it.');
  return platforms;
}

const refusal = (reasons: string[]): string =>
  [
    `This machine cannot run a local cluster.${reasons.length > 1 ? " Any one of these will do." : ""}`,
    ...reasons,
  ].join("\n");

/** Gives the platforms that could do, and why the others cannot. It only looks, and throws all that is missing at once. */
async function survey<T extends Platform>(platforms: T[], needs: Needs): Promise<{ able: T[]; reasons: string[] }> {
  const [lacks, others] = await Promise.all([
    Promise.all(platforms.map(async (platform) => ({ platform, missing: await platform.lacks(needs) }))),
    Promise.all([lacksOf(...(needs.programs ?? [])), ...(needs.clients ?? []).map(lacksForClient)]),
  ]);
  const able = lacks.flatMap(({ platform, missing }) => (missing.length === 0 ? [platform] : []));
  // What needs another system is no way out, and is named only if it was asked for.
  const reasons = lacks
    .filter(({ missing }) => missing.length > 0 && (platforms.length === 1 || !missing.includes(LINUX)))
    .map(({ platform, missing }) =>
      describeLacks(`  For ${platform.name}, it`, missing.includes(LINUX) ? [LINUX] : missing),
    );
  const problems = able.length === 0 ? [refusal(reasons)] : [];
  if (others.flat().length > 0)
    problems.push(describeLacks(able.length === 0 ? "It also" : "This machine", others.flat()));
  if (problems.length > 0) throw new Unsupported(problems.join("\n"));
  return { able, reasons };
}

async function choose<T extends Platform>(platforms: T[], needs: Needs): Promise<T> {
  const { able, reasons } = await survey(platforms, needs);
  for (const platform of able) {
    try {
      await platform.download();
    } catch (error) {
      reasons.push(`  For ${platform.name}, a download failed: ${(error as Error).message.trim()}`);
      if (platform !== able.at(-1)) say(`Trying another way to have a cluster.\n${reasons.at(-1)}`);
      continue;
    }
    await installPrograms(...platform.programs(needs), ...(needs.programs ?? []));
    return platform;
  }
  throw new Unsupported(refusal(reasons));
}

/** Says in a moment what this machine lacks, if anything. It installs nothing. */
export async function whyUnsupported(needs: Needs): Promise<string | undefined> {
  try {
    await survey(candidates(), needs);
    return undefined;
  } catch (error) {
    if (error instanceof Unsupported) return error.message;
    throw error;
  }
}

/** The first platform that this machine can run, with all that is needed installed. */
export const choosePlatform = async (needs: Needs): Promise<Platform> => choose(candidates(), needs);

/** For what restarts or measures the API server's own process, which k3s does not have. */
export async function chooseControlPlane(): Promise<SandboxedPlatform> {
  const isK3s = process.env.FIRESTEEL_CLUSTER === k3s.id;
  const platforms = isK3s ? [fromConda(), fromSource].map(sandboxed) : candidates().filter((one) => one !== k3s);
  return choose(platforms as SandboxedPlatform[], { node: false });
}
