// What a command needs of this machine, and how to tell its user what is missing.
import { existsSync } from "node:fs";
import { RELEASES } from "../releases.ts";
import { onPath, run, succeeds } from "./commands.ts";
import { inProject } from "./paths.ts";
import { step } from "./progress.ts";

/** This machine cannot do what was asked. The message lists what it lacks. */
export class Unsupported extends Error {}

export interface Packages {
  apt?: string;
  brew?: string;
}

/** Something that is missing, with the packages or else the command that installs it. */
export interface Missing extends Packages {
  what: string;
  command?: string;
}

interface Requirement extends Missing {
  /** By default the program is looked for on PATH, or at its name if that is an absolute path. */
  isPresent?: () => Promise<boolean>;
}

/** No command can install this requirement. */
export const LINUX: Missing = { what: "Linux" };

const ARCHITECTURE = process.arch.replace("x64", "amd64");

export const DEBIAN_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** Whether the number that `pattern` finds in a command's output, on either stream, is at least `min`. */
export async function hasVersion(command: string, pattern: RegExp, min: number): Promise<boolean> {
  const printed = await run("/bin/sh", ["-c", `${command} 2>&1`]).catch(() => "");
  return Number(pattern.exec(printed)?.[1]) >= min;
}

const fromApt = (name: string): Requirement => ({ what: name, apt: name });
const fromAptOrBrew = (name: string): Requirement => ({ ...fromApt(name), brew: name });
const python = (what: string, apt: string, modules: string): Requirement => ({
  what,
  apt,
  brew: "python",
  isPresent: () => succeeds("python3", ["-c", `import sys, ${modules}; sys.exit(sys.version_info < (3, 10))`]),
});

const PROGRAMS = {
  openssl: fromAptOrBrew("openssl"),
  curl: fromAptOrBrew("curl"),
  git: fromAptOrBrew("git"),
  runc: fromApt("runc"),
  containerd: fromApt("containerd"),
  "/usr/lib/cni/ptp": fromApt("containernetworking-plugins"),
  iptables: fromApt("iptables"),
  ip: fromApt("iproute2"),
  conntrack: fromApt("conntrack"),
  mmdebstrap: fromApt("mmdebstrap"),
  [DEBIAN_KEYRING]: fromApt("debian-archive-keyring"),
  buildah: fromApt("buildah"),
  podman: fromApt("podman"),
  pip: python("Python 3.10 or later with pip", "python3-pip", "pip"),
  venv: python("Python 3.10 or later with venv", "python3-venv", "ensurepip"),
  java: {
    what: "Java 17 or later",
    apt: "default-jre-headless",
    brew: "temurin@17",
    isPresent: () => hasVersion("java -version", /version "(\d+)/, 17),
  },
  go: {
    what: "Go 1.21 or later",
    brew: "go",
    // Debian 12's Go is too old to fetch the toolchain that go.mod names.
    command: `curl -L https://go.dev/dl/go1.26.0.linux-${ARCHITECTURE}.tar.gz | tar -xzC ~ --one-top-level=sdk && export PATH=~/sdk/go/bin:$PATH`,
    isPresent: () => hasVersion("go version", /go1\.(\d+)/, 21),
  },
  history: {
    what: "the commits of earlier releases, which a full clone has",
    command: "git fetch --unshallow",
    isPresent: () => succeeds("git", ["log", "--no-walk", ...RELEASES, "--"], { cwd: inProject() }),
  },
  promtool: {
    what: "promtool, which comes with Prometheus",
    brew: "prometheus",
    command: `curl -L https://github.com/prometheus/prometheus/releases/download/v3.5.0/prometheus-3.5.0.linux-${ARCHITECTURE}.tar.gz | sudo tar -xzC /usr/local/bin --strip-components=1 --wildcards '*/promtool'`,
    // Where there is apt, promtool.ts unpacks the program from a package.
    isPresent: async () => !!(onPath("promtool") ?? onPath("apt-get")),
  },
} satisfies Record<string, Requirement>;

export type Program = keyof typeof PROGRAMS;

export const isRoot = (): boolean => process.getuid?.() === 0;
const canInstall = ({ apt }: Missing): boolean => !!apt && isRoot() && !!onPath("apt-get");

async function notInstalled(programs: Program[]): Promise<Missing[]> {
  const missing = [...new Set(programs)].map(async (name) => {
    const { isPresent, ...item }: Requirement = PROGRAMS[name];
    return (await (isPresent?.() ?? (name.startsWith("/") ? existsSync(name) : onPath(name)))) ? [] : [item];
  });
  return (await Promise.all(missing)).flat();
}

/** The programs that are missing, and that `installPrograms` cannot install. */
export async function missingPrograms(...programs: Program[]): Promise<Missing[]> {
  return (await notInstalled(programs)).filter((item) => !canInstall(item));
}

/** A sentence that lists what is missing, and under it the commands that install it on this system. */
export function describeMissing(opening: string, lacks: Missing[], system: string = process.platform): string {
  const [manager, install] =
    system === "darwin" ? (["brew", "brew install"] as const) : (["apt", "sudo apt-get install"] as const);
  const packages = [...new Set(lacks.flatMap((item) => item[manager] ?? []))];
  const elsewhere = manager === "apt" && !onPath("apt-get") ? "  # on Debian or Ubuntu" : "";
  const commands = [
    ...(packages.length > 0 ? [`${install} ${packages.join(" ")}${elsewhere}`] : []),
    ...lacks.flatMap((item) => (item[manager] ? [] : (item.command ?? []))),
  ];
  const sentence = `${opening} lacks ${lacks.map(({ what }) => what).join("; and ")}.`;
  return [sentence, ...commands.map((command) => `      ${command}`)].join("\n");
}

async function installWithApt(packages: string[]): Promise<void> {
  // A broken third-party package list must not stop us. If Debian's own list is broken, the install reports that.
  await succeeds("apt-get", ["update"]);
  // --no-remove: Debian's containerd conflicts with Docker's own packages, and must never displace them.
  const options = ["--yes", "--no-remove", "--no-install-recommends", "-oDPkg::Lock::Timeout=300"];
  await run("apt-get", ["install", ...options, ...packages], { env: { DEBIAN_FRONTEND: "noninteractive" } });
}

export async function installPrograms(...programs: Program[]): Promise<void> {
  const wanted = await notInstalled(programs);
  if (wanted.length === 0) return;
  if (wanted.every(canInstall)) {
    const packages = wanted.flatMap(({ apt }) => apt ?? []);
    await step(`Installing ${packages.join(", ")} with apt`, () => installWithApt(packages));
  }
  // Check again even after apt has run, since the version that it installed may be too old.
  const missing = await notInstalled(programs);
  if (missing.length > 0) throw new Unsupported(describeMissing("This machine", missing));
}
