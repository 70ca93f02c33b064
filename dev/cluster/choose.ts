import { say } from "../machine/progress.ts";
import { describeMissing, installPrograms, LINUX, missingPrograms, Unsupported } from "../machine/requirements.ts";
import { missingForClient } from "./clients.ts";
import type { Needs, Platform } from "./cluster.ts";
import { CONDA_VERSIONS, fromConda } from "./from-conda.ts";
import { fromSource } from "./from-source.ts";
import { k3s } from "./k3s.ts";
import { type SandboxedPlatform, sandboxed } from "./sandboxed.ts";

/** The platforms to try, fastest first. FIRESTEEL_CLUSTER forces one, and FIRESTEEL_KUBERNETES a conda version. */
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

const unsupportedMessage = (reasons: string[]): string =>
  [
    `This machine cannot run a local cluster.${reasons.length > 1 ? " Any one of these will do." : ""}`,
    ...reasons,
  ].join("\n");

/** Finds the usable platforms and why the others are not, installing nothing. One error lists all that is missing. */
async function checkPlatforms<T extends Platform>(
  platforms: T[],
  needs: Needs,
): Promise<{ usable: T[]; reasons: string[] }> {
  const [lacks, others] = await Promise.all([
    Promise.all(platforms.map(async (platform) => ({ platform, missing: await platform.lacks(needs) }))),
    Promise.all([missingPrograms(...(needs.programs ?? [])), ...(needs.clients ?? []).map(missingForClient)]),
  ]);
  const usable = lacks.flatMap(({ platform, missing }) => (missing.length === 0 ? [platform] : []));
  // Moving to Linux is no practical fix, so a platform that needs Linux is listed only if it is the only candidate.
  const reasons = lacks
    .filter(({ missing }) => missing.length > 0 && (platforms.length === 1 || !missing.includes(LINUX)))
    .map(({ platform, missing }) =>
      describeMissing(`  For ${platform.name}, it`, missing.includes(LINUX) ? [LINUX] : missing),
    );
  const problems = usable.length === 0 ? [unsupportedMessage(reasons)] : [];
  if (others.flat().length > 0)
    problems.push(describeMissing(usable.length === 0 ? "It also" : "This machine", others.flat()));
  if (problems.length > 0) throw new Unsupported(problems.join("\n"));
  return { usable, reasons };
}

async function choose<T extends Platform>(platforms: T[], needs: Needs): Promise<T> {
  const { usable, reasons } = await checkPlatforms(platforms, needs);
  for (const platform of usable) {
    try {
      await platform.download();
    } catch (error) {
      reasons.push(`  For ${platform.name}, a download failed: ${(error as Error).message.trim()}`);
      if (platform !== usable.at(-1)) say(`Trying another way to have a cluster.\n${reasons.at(-1)}`);
      continue;
    }
    await installPrograms(...platform.programs(needs), ...(needs.programs ?? []));
    return platform;
  }
  throw new Unsupported(unsupportedMessage(reasons));
}

/** Quickly reports what this machine lacks, if anything. It installs nothing. */
export async function whyUnsupported(needs: Needs): Promise<string | undefined> {
  try {
    await checkPlatforms(candidates(), needs);
    return undefined;
  } catch (error) {
    if (error instanceof Unsupported) return error.message;
    throw error;
  }
}

/** The first platform that this machine can run, with all that is needed installed. */
export const choosePlatform = async (needs: Needs): Promise<Platform> => choose(candidates(), needs);

/** For callers that restart or measure the API server's own process, which k3s does not have. */
export async function chooseControlPlane(): Promise<SandboxedPlatform> {
  const isK3s = process.env.FIRESTEEL_CLUSTER === k3s.id;
  const platforms = isK3s ? [fromConda(), fromSource].map(sandboxed) : candidates().filter((one) => one !== k3s);
  return choose(platforms as SandboxedPlatform[], { node: false });
}
