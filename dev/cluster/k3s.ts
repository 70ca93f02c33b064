import { rmSync } from "node:fs";
import { mkdir, mkdtemp, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { docker, missingForDocker } from "../images/docker.ts";
import { eventually, run, succeeds } from "../machine/commands.ts";
import { inCache } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";
import { clientTool, missingForClient } from "./clients.ts";
import { type Cluster, type ClusterOptions, kubectl, type Platform } from "./cluster.ts";
import { SHARED_DISK_FLAGS } from "./shared-disk.ts";

const K3S_IMAGE = process.env.FIRESTEEL_K3S_IMAGE || "rancher/k3s:v1.34.1-k3s1";

async function startK3s({ images, keep }: ClusterOptions): Promise<Cluster> {
  const { K3sContainer } = await import("@testcontainers/k3s");
  // K3sContainer shares the host's cgroups, where two kubelets would each kill the other's pods as orphans.
  class OwnCgroups extends K3sContainer {
    constructor() {
      super(K3S_IMAGE);
      Object.assign(this.hostConfig, { CgroupnsMode: undefined });
      this.withBindMounts([]);
    }
  }
  const client = await clientTool("kubectl");
  const archives = images.map(({ archive }, index) => ({ source: archive, target: `/images/${index}.tar` }));
  const command = [
    "server",
    "--disable=traefik,metrics-server",
    ...SHARED_DISK_FLAGS.map((flag) => `--kubelet-arg=${flag.replace("--", "")}`),
    ...(images.length ? [] : ["--disable-scheduler"]),
  ];
  const container = await step("Starting k3s", () =>
    new OwnCgroups().withCommand(command).withAutoCleanup(!keep).withCopyFilesToContainer(archives).start(),
  );
  await mkdir(inCache("run"), { recursive: true });
  const folder = await mkdtemp(inCache("run/k3s"));
  const removeFolder = (): void => rmSync(folder, { recursive: true, force: true });
  if (!keep) process.once("exit", removeFolder);
  const cluster: Cluster = {
    kubeconfig: join(folder, "kubeconfig"),
    kubectl: client,
    stopCommand: `docker rm --force --volumes ${container.getId().slice(0, 12)} && rm -r ${folder}`,
    stop: () => container.stop().then(removeFolder),
  };
  try {
    await writeFile(cluster.kubeconfig, container.getKubeConfig(), { mode: 0o600 });
    for (const { target } of archives) {
      const { exitCode, output } = await container.exec(["ctr", "--namespace", "k8s.io", "images", "import", target]);
      if (exitCode !== 0) throw new Error(`k3s could not import an image: ${output}`);
    }
    await eventually("the controllers", () => kubectl(cluster, ["get", "serviceaccount", "default"]));
    return cluster;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}

export const k3s: Platform = {
  id: "k3s",
  name: "k3s in Docker",
  lacks: async ({ node }) => [...(await missingForDocker({ builds: node })), ...(await missingForClient("kubectl"))],
  programs: () => [],
  download: async () =>
    (await succeeds("docker", ["image", "inspect", K3S_IMAGE])) ||
    step(`Pulling ${K3S_IMAGE}`, () => run("docker", ["pull", K3S_IMAGE])),
  prepare: () => clientTool("kubectl"),
  builder: docker,
  start: startK3s,
};
