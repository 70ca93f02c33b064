// Which local cluster a machine gets, and what its user is told. A test's machine is a PATH with only fake programs.
import { chmodSync, readFileSync } from "node:fs";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { parse } from "yaml";
import { choosePlatform, whyUnsupported } from "../../../dev/cluster/choose.ts";
import { CONDA_VERSIONS } from "../../../dev/cluster/from-conda.ts";
import { inProject } from "../../../dev/machine/paths.ts";
import { describeMissing } from "../../../dev/machine/requirements.ts";
import { Workspace } from "../../support/workspace.ts";

beforeEach(() => {
  // Progress messages about the fake programs would look like real ones in the test's output.
  const silence = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  return () => {
    silence.mockRestore();
    vi.unstubAllEnvs();
  };
});

const GO = "echo go version go1.22.2 linux/amd64";
/** A fake conda, which records its arguments and creates the folder that follows --prefix. */
const CONDA = 'echo "$@" > "$0.asked"; while [ "$1" != --prefix ]; do shift; done; /bin/mkdir -p "$2/bin"';
const DOCKER_WITHOUT_BUILDX = '[ "$1" != build ] || [ "$DOCKER_BUILDKIT" != 1 ]';

function machine(test, programs: Record<string, string>, env = {}) {
  const workspace = new Workspace(test);
  for (const [name, script] of Object.entries({ openssl: "", ...programs }))
    chmodSync(workspace.save(`bin/${name}`, `#!/bin/sh\n${script}\n`), 0o755);
  const all = {
    PATH: `${workspace.folder}/bin`,
    FIRESTEEL_CACHE: `${workspace.folder}/cache`,
    FIRESTEEL_CLUSTER: "",
    FIRESTEEL_KUBERNETES: "",
    ...env,
  };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
  return workspace;
}

describe.runIf(process.platform === "linux")("on Linux, the control plane", () => {
  it.for<[string, Record<string, string>, object?]>([
    ["conda", { micromamba: CONDA }],
    ["conda", { mamba: CONDA, go: GO }],
    ["conda", { conda: CONDA, docker: "" }],
    ["k3s", { docker: DOCKER_WITHOUT_BUILDX, kubectl: "", go: GO }],
    ["source", { go: GO }],
    ["source", { micromamba: CONDA, go: GO }, { FIRESTEEL_CLUSTER: "source" }],
    ["source", { micromamba: "exit 1", go: GO }],
    ["source", { docker: '[ "$1" = version ]', go: GO }],
  ])("is %s with %j", async ([id, programs, env], test) => {
    machine(test, programs, env);
    expect((await choosePlatform({ node: false })).id).toBe(id);
  });

  it("can be the oldest Kubernetes that the chart takes, with each package pinned", async (test) => {
    const { kubeVersion } = parse(readFileSync(inProject("charts/spark-operator/Chart.yaml"), "utf8"));
    const oldest = /\d+\.\d+/.exec(kubeVersion)![0];
    const { folder } = machine(test, { conda: CONDA }, { FIRESTEEL_KUBERNETES: oldest });
    await choosePlatform({ node: false });
    expect(readFileSync(`${folder}/bin/conda.asked`, "utf8")).toMatch(
      new RegExp(
        `--prefix ${folder}/cache/\\S+ kubernetes-server==${CONDA_VERSIONS.get(oldest)}( \\S+==[\\d.]+)+$`,
        "m",
      ),
    );
  });

  it("fails with conda's own error when conda was the only option", async (test) => {
    machine(test, { micromamba: "echo no route to the channel; exit 1" });
    await expect(choosePlatform({ node: false })).rejects.toThrow(/lacks Go.*no route to the channel/s);
  });
});

describe("the message about missing requirements", () => {
  it("lists them all at once, including versions that are too old", async (test) => {
    machine(test, {
      go: "echo go version go1.19.8 linux/amd64",
      java: `echo 'openjdk version "11.0.2"' >&2`,
      helm: "echo v3.16.4",
    });
    const message = await whyUnsupported({ node: false, programs: ["java", "git", "venv", "git"], clients: ["helm"] });
    expect(message).toMatch(/conda-forge, it lacks micromamba, mamba or conda.*\n +\S.*micro/);
    expect(message).toMatch(/k3s in Docker, it lacks the docker command; and kubectl.*\n +\S.*docker/);
    expect(message).toMatch(/from source, it lacks Go 1\.21 or later\.\n +\S.*go/);
    expect(message).toMatch(
      /It also lacks Java 17 or later; and git; and Python 3\.10 or later with venv; and Helm 4.*\n.* install \S+ git python/,
    );
  });

  it("includes buildx, where Docker cannot build without it", async (test) => {
    machine(test, { docker: DOCKER_WITHOUT_BUILDX, kubectl: "" }, { FIRESTEEL_CLUSTER: "k3s" });
    expect(await whyUnsupported({ node: true })).toMatch(/lacks Docker's buildx plugin\.\n.* install docker-buildx\b/);
    machine(test, { docker: "", kubectl: "" }, { FIRESTEEL_CLUSTER: "k3s" });
    expect(await whyUnsupported({ node: true })).toBeUndefined();
  });

  it("leaves out, on a Mac, the platforms that need Linux", async (test) => {
    machine(test, {});
    vi.spyOn(process, "platform", "get").mockReturnValue("darwin");
    test.onTestFinished(() => void vi.restoreAllMocks());
    expect(await whyUnsupported({ node: true })).toMatch(
      /^This machine cannot run a local cluster\.\n  For k3s in Docker, .*\n +brew install docker-desktop kubectl$/,
    );
  });

  it("uses Homebrew's package names on a Mac", () => {
    const lacks = [{ what: "A", apt: "a", brew: "aa" }, { what: "B", brew: "b", command: "get b" }, { what: "C" }];
    expect(describeMissing("It", lacks, "darwin")).toBe("It lacks A; and B; and C.\n      brew install aa b");
  });

  it.for([
    [{ FIRESTEEL_CLUSTER: "kind" }, 'Set FIRESTEEL_CLUSTER to "conda", "k3s" or "source"'],
    [{ FIRESTEEL_KUBERNETES: "1.29" }, "Set FIRESTEEL_KUBERNETES to 1.30 or 1.34"],
    [{ FIRESTEEL_KUBERNETES: "1.30", FIRESTEEL_CLUSTER: "source" }, "unset FIRESTEEL_CLUSTER"],
  ] as const)("says how to correct the setting %j", async ([env, expected], test) => {
    machine(test, { micromamba: CONDA, go: GO }, env);
    await expect(choosePlatform({ node: false })).rejects.toThrow(expected);
  });
});

it("dev/node locks Node 24 for Linux and macOS, on both architectures", () => {
  const { packages } = JSON.parse(readFileSync(inProject("dev/node/package-lock.json"), "utf8"));
  const builds = Object.values<any>(packages).filter(({ bin, version }) => bin?.node && version.startsWith("24."));
  expect(builds.map(({ os, cpu }) => `${os} ${cpu}`).sort()).toEqual([
    "darwin arm64",
    "darwin x64",
    "linux arm64",
    "linux x64",
  ]);
});
