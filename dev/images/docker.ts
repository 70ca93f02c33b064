import { onPath, run, succeeds } from "../machine/commands.ts";
import type { Missing } from "../machine/requirements.ts";
import { withBuildFlags } from "./build-flags.ts";
import type { ImageBuilder } from "./images.ts";

/** The Dockerfiles' mounts need BuildKit. From Docker 23 on it comes with the separately packaged buildx plugin. */
const WITH_BUILDKIT = { env: { DOCKER_BUILDKIT: "1" } };

export async function missingForDocker({ builds }: { builds: boolean }): Promise<Missing[]> {
  if (!onPath("docker"))
    return [
      { what: "the docker command", brew: "docker-desktop", command: "curl -fsSL https://get.docker.com | sudo sh" },
    ];
  const lacks: Missing[] = [];
  if (!(await succeeds("docker", ["version"]))) {
    const onLinux = "sudo systemctl start docker && sudo usermod --append --groups docker $USER && newgrp docker";
    const command = process.platform === "darwin" ? "open -a Docker" : onLinux;
    lacks.push({ what: "a running Docker engine that this user may use", command });
  }
  if (builds && !(await succeeds("docker", ["build", "--help"], WITH_BUILDKIT))) {
    // The plugin's package has one name in Docker's own repository, and another in Ubuntu and Debian.
    const isDockersOwn = await succeeds("dpkg", ["--status", "docker-ce-cli"]);
    const apt = isDockersOwn ? "docker-buildx-plugin" : "docker-buildx";
    // Docker does not look for plugins where Homebrew puts them.
    const command =
      'brew install docker-buildx && mkdir -p ~/.docker/cli-plugins && ln -s "$(which docker-buildx)" ~/.docker/cli-plugins';
    lacks.push({ what: "Docker's buildx plugin", apt, command });
  }
  return lacks;
}

export const docker: ImageBuilder = {
  id: "docker",
  async build(build, archive) {
    // k3s runs on the engine's own architecture, whatever DOCKER_DEFAULT_PLATFORM says.
    const platform = (await run("docker", ["version", "--format={{.Server.Os}}/{{.Server.Arch}}"])).trim();
    await withBuildFlags(build, (flags) => run("docker", ["build", `--platform=${platform}`, ...flags], WITH_BUILDKIT));
    await run("docker", ["save", "--output", archive, build.name]);
  },
  async startEngine(images) {
    for (const { archive } of images) await run("docker", ["load", "--input", archive]);
    return { environment: {}, stop: async () => {} };
  },
};
