import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { eventually, run } from "../machine/commands.ts";

const ROOT = "/sys/fs/cgroup";
const isUnified = (): boolean => existsSync(join(ROOT, "cgroup.controllers"));

/** The cgroup v1 hierarchies that this process is in, with its place in each. */
function hierarchies(): { controllers: string; folder: string; path: string }[] {
  return readFileSync("/proc/self/cgroup", "utf8")
    .split("\n")
    .map((line) => line.split(":"))
    .flatMap(([, controllers, path = "/"]) =>
      controllers ? [{ controllers, folder: join(ROOT, controllers.replace("name=", "")), path }] : [],
    );
}

/** A container that is not privileged has them mounted read-only. */
export function canCreateCgroups(): boolean {
  try {
    accessSync(isUnified() ? ROOT : join(ROOT, "memory"), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Those of cgroup v2 that the kubelet and runc write to. */
const CONTROLLERS = ["cpu", "cpuset", "memory", "pids"];

const wordsIn = (file: string): string[] => readFileSync(join(ROOT, file), "utf8").split(/\s+/).filter(Boolean);

/**
 * Lets the groups below the cgroup v2 root use those controllers. In a container or a sandbox that root is an ordinary
 * group, which hands none down while it holds a process, so its processes move into a group of their own.
 */
function handControllersDown(): void {
  const [available, handed] = [wordsIn("cgroup.controllers"), wordsIn("cgroup.subtree_control")];
  const wanted = CONTROLLERS.filter((name) => available.includes(name) && !handed.includes(name));
  if (wanted.length === 0) return;
  // The machine's own root has no such file.
  if (existsSync(join(ROOT, "cgroup.type"))) {
    mkdirSync(join(ROOT, "init"), { recursive: true });
    for (const pid of wordsIn("cgroup.procs")) {
      try {
        writeFileSync(join(ROOT, "init/cgroup.procs"), pid);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
      }
    }
  }
  writeFileSync(join(ROOT, "cgroup.subtree_control"), wanted.map((name) => `+${name}`).join(" "));
}

/** Makes the groups below which all of a sandbox's own cgroups will sit. */
export function createCgroups(name: string): string[] {
  if (isUnified()) {
    // Under v2 a group that holds processes hands no controllers down, so this cannot be a child of our own.
    handControllersDown();
    mkdirSync(join(ROOT, name));
    return [join(ROOT, name)];
  }
  return hierarchies().map(({ controllers, folder, path }) => {
    // In a container without a cgroup namespace, the mount's root is already our own group.
    const parent = existsSync(join(folder, path)) ? join(folder, path) : folder;
    const group = join(parent, name);
    mkdirSync(group);
    for (const file of controllers.includes("cpuset") ? ["cpuset.cpus", "cpuset.mems"] : []) {
      writeFileSync(join(group, file), readFileSync(join(parent, file)));
    }
    return group;
  });
}

function removeTree(group: string): void {
  if (!existsSync(group)) return;
  for (const entry of readdirSync(group, { withFileTypes: true })) {
    if (entry.isDirectory()) removeTree(join(group, entry.name));
  }
  rmdirSync(group);
}

/** A group cannot go while it holds a process, so this also waits for the last one to end. */
export async function removeCgroups(groups: string[]): Promise<void> {
  await eventually("the sandbox's processes to end", async () => groups.forEach(removeTree));
}

/** Inside the sandbox: mounts a /sys of its own network, in which its groups are the root of every hierarchy. */
export async function mountCgroups(): Promise<void> {
  const unified = isUnified();
  await run("mount", ["-t", "sysfs", "sysfs", "/sys"]);
  if (unified) {
    await run("mount", ["-t", "cgroup2", "cgroup2", ROOT]);
    handControllersDown();
    return;
  }
  await run("mount", ["-t", "tmpfs", "tmpfs", ROOT]);
  for (const { controllers, folder } of hierarchies()) {
    mkdirSync(folder);
    await run("mount", ["-t", "cgroup", "-o", controllers.replace("name=", "none,name="), "cgroup", folder]);
    if (!controllers.includes(",")) continue;
    for (const alias of controllers.split(",")) await run("ln", ["-s", folder, join(ROOT, alias)]);
  }
}
