// What a machine must be to hold a node without Docker. Where it is, the programs are installed with apt.
import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { onPath, succeeds } from "../machine/commands.ts";
import { inCache } from "../machine/paths.ts";
import { isRoot, type Lack, LINUX } from "../machine/requirements.ts";
import { canCreateCgroups } from "../sandbox/cgroups.ts";

const OVERLAYFS = 0x794c7630;

const fileSystemOf = (path: string): number => (existsSync(path) ? statfsSync(path).type : fileSystemOf(dirname(path)));

/** The user's command again, with the variables that sudo would drop. */
function withSudo(): string {
  const variables = Object.entries(process.env)
    .filter(([name, value]) => name.startsWith("FIRESTEEL_") && value)
    .map(([name, value = ""]) => `${name}='${value.replaceAll("'", String.raw`'\''`)}'`);
  const flags = process.argv.filter((word) => word === "--all" || word === "--keep");
  const script = ["npm run", process.env.npm_lifecycle_event ?? "demo", ...(flags.length > 0 ? ["--", ...flags] : [])];
  return ['sudo env "PATH=$PATH"', ...variables, ...script].join(" ");
}

export async function lacksForNode(): Promise<Lack[]> {
  if (process.platform !== "linux") return [LINUX];
  const lacks: Lack[] = onPath("apt-get") ? [] : [{ what: "Debian or Ubuntu, to build the base image with apt" }];
  const namespaces = ["--net", "--mount", "--pid", "--cgroup", "--fork", "true"];
  if (!isRoot()) lacks.push({ what: "root, to make namespaces and cgroups", command: withSudo() });
  else if (!canCreateCgroups() || !(await succeeds("unshare", namespaces)))
    lacks.push({ what: "the right to make namespaces and cgroups (in a container, --privileged gives it)" });
  // The stores of images are overlays themselves, and one cannot be written on top of another.
  if (fileSystemOf(inCache()) === OVERLAYFS)
    lacks.push({ what: `a cache that is not on overlayfs (in a container, --volume ${inCache()} gives it)` });
  return lacks;
}
