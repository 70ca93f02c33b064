// What a machine needs to run a node without Docker. The node's programs are then installed with apt.
import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { onPath, succeeds } from "../machine/commands.ts";
import { inCache } from "../machine/paths.ts";
import { isRoot, LINUX, type Missing } from "../machine/requirements.ts";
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

export async function missingForNode(): Promise<Missing[]> {
  if (process.platform !== "linux") return [LINUX];
  const lacks: Missing[] = onPath("apt-get") ? [] : [{ what: "Debian or Ubuntu, to build the base image with apt" }];
  const namespaces = ["--net", "--mount", "--pid", "--cgroup", "--fork", "true"];
  if (!isRoot()) lacks.push({ what: "root, to make namespaces and cgroups", command: withSudo() });
  else if (!canCreateCgroups() || !(await succeeds("unshare", namespaces)))
    lacks.push({ what: "the right to make namespaces and cgroups (in a container, --privileged gives it)" });
  // The image stores use overlayfs themselves, and a writable overlay cannot sit on top of another.
  if (fileSystemOf(inCache()) === OVERLAYFS)
    lacks.push({ what: `a cache that is not on overlayfs (in a container, --volume ${inCache()} gives it)` });
  return lacks;
}
