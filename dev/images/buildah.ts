// Builds the project's Dockerfiles with no daemon and no registry, on a Debian base made from apt.
import { existsSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "../machine/cache.ts";
import { run, succeeds } from "../machine/commands.ts";
import { inCache } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";
import { DEBIAN_KEYRING, installPrograms, type Program } from "../machine/requirements.ts";
import { startSandbox } from "../sandbox/sandbox.ts";
import { aptOptions, withBuildFlags } from "./build-flags.ts";
import type { ContainerEngine, Image, ImageBuild, ImageBuilder } from "./images.ts";

export const BUILDAH_PROGRAMS: Program[] = ["mmdebstrap", DEBIAN_KEYRING, "buildah"];

const DEBIAN = "bookworm";
const STORAGE = ["--root", inCache("buildah/root"), "--runroot", inCache("buildah/run"), "--storage-driver", "overlay"];

/** Runs buildah in a mount namespace of its own, so that an interrupted build leaves no mount behind. */
async function runBuildah(...args: string[]): Promise<string> {
  await mkdir(inCache("buildah/tmp"), { recursive: true });
  const env = { TMPDIR: inCache("buildah/tmp") };
  return (await run("unshare", ["--mount", "buildah", ...STORAGE, ...args], { env })).trim();
}

type Edit = (container: string) => Promise<unknown>;

async function commitUnlessStored(name: string, parent: string, edit: Edit): Promise<string> {
  if (await runBuildah("images", "--quiet", name).catch(() => "")) return name;
  const container = await runBuildah("from", "--pull-never", parent);
  try {
    await edit(container);
    await runBuildah("commit", "--quiet", container, name);
  } finally {
    await runBuildah("rm", container);
  }
  return name;
}

const derived = new Map<string, Promise<string>>();

/** Makes an image from another and some edits, once, however many builds ask for it together. */
function derive(name: string, parent: string, edit: Edit): Promise<string> {
  const image = derived.get(name) ?? commitUnlessStored(name, parent, edit);
  derived.set(name, image);
  return image;
}

async function bootstrapDebian(container: string): Promise<void> {
  const tar = inCache("buildah/tmp/debian.tar");
  const sources = ["/etc/apt/sources.list.d/debian.sources", "/etc/apt/sources.list"].filter(existsSync);
  const hostIsSame = await succeeds("grep", ["-qx", `VERSION_CODENAME=${DEBIAN}`, "/etc/os-release"]);
  await run("unshare", [
    ..."--mount mmdebstrap --variant=apt".split(" "),
    ...(await aptOptions()).map((option) => `--aptopt=${option}`),
    // Ubuntu's apt trusts only Ubuntu's keys.
    ...(hostIsSame ? [] : [`--keyring=${DEBIAN_KEYRING}`]),
    // As in Debian's own slim image: dpkg does not wait for the disk, and there are no translations.
    "--dpkgopt=force-unsafe-io",
    // Given to mmdebstrap, path-exclude would pipe each package through Python, and double its time.
    `--customize-hook=echo 'path-exclude=/usr/share/locale/*' > "$1/etc/dpkg/dpkg.cfg.d/no-languages"`,
    '--customize-hook=rm -rf "$1"/usr/share/locale/*',
    `--customize-hook=echo 'Acquire::Languages "none";' > "$1/etc/apt/apt.conf.d/no-languages"`,
    '--customize-hook=rm -f "$1/etc/apt/apt.conf.d/99mmdebstrap" "$1/etc/resolv.conf" "$1/etc/hostname"',
    DEBIAN,
    tar,
    ...(hostIsSame ? sources.slice(0, 1) : []),
  ]);
  await runBuildah("add", container, tar, "/");
  await runBuildah("config", "--env", "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", container);
  await rm(tar);
}

async function baseImage(kind: ImageBuild["base"]): Promise<string> {
  const debian = await derive(`localhost/debian:${DEBIAN}`, "scratch", (container) =>
    step("Making a Debian base image, once", () => bootstrapDebian(container)),
  );
  if (kind === "debian") return debian;
  return derive(`localhost/node:${process.versions.node}`, debian, (container) =>
    runBuildah("copy", container, process.execPath, "/usr/local/bin/node"),
  );
}

async function save(name: string, archive: string): Promise<void> {
  await runBuildah("push", "--quiet", name, `docker-archive:${archive}:${name}`);
}

async function startPodman(images: Image[]): Promise<ContainerEngine> {
  await installPrograms("podman", "runc", "ip");
  const program = join(import.meta.dirname, "podman.ts");
  const args = images.map((image) => image.archive);
  const sandbox = await step("Starting podman", () => startSandbox({ program, args, isolated: true }));
  return {
    // The sandbox removes the containers, and testcontainers' own reaper is an image that would have to be pulled.
    environment: { DOCKER_HOST: `unix://${sandbox.folder}/podman.sock`, TESTCONTAINERS_RYUK_DISABLED: "true" },
    stop: () => sandbox.stop(),
  };
}

export const buildah: ImageBuilder = {
  id: "buildah",
  async build(build, archive) {
    const args = { ...build.args, BASE: await baseImage(build.base) };
    const options = ["--isolation=chroot", "--pull-never", "--layers", "--format=docker"];
    await withBuildFlags({ ...build, args }, (flags) => runBuildah("build", ...options, ...flags));
    await save(build.name, archive);
  },
  startEngine: startPodman,
};

/** The container that holds each pod's namespaces. It shares its one layer with the other images. */
export async function pauseImage(): Promise<Image> {
  const name = "localhost/pause:1";
  const archive = await cached(inCache("images/pause.tar"), async (tempPath) => {
    const entrypoint = JSON.stringify(["/bin/sleep", "infinity"]);
    await derive(name, await baseImage("debian"), (container) =>
      runBuildah("config", "--entrypoint", entrypoint, container),
    );
    await save(name, tempPath);
  });
  return { name, archive };
}
