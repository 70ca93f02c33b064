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

/** The cgroup v1 hierarchies that this process is in, with its path in each. */
function hierarchies(): { controllers: string; folder: string; path: string }[] {
  return readFileSync("/proc/self/cgroup", "utf8")
    .split("\n")
    .map((line) => line.split(":"))
    .flatMap(([, controllers, path = "/"]) =>
      controllers ? [{ controllers, folder: join(ROOT, controllers.replace("name=", "")), path }] : [],
    );
}

/** An unprivileged container has its cgroups mounted read-only. */
export function canCreateCgroups(): boolean {
  try {
    accessSync(isUnified() ? ROOT : join(ROOT, "memory"), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** The cgroup v2 controllers that the kubelet and runc write to. */
const CONTROLLERS = ["cpu", "cpuset", "memory", "pids"];

const wordsIn = (file: string): string[] => readFileSync(join(ROOT, file), "utf8").split(/\s+/).filter(Boolean);

/**
 * Enables those controllers for the groups below the cgroup v2 root. In a container or sandbox that root is an ordinary
 * group, which cannot delegate controllers while it holds a process, so its processes move into a child group.
 */
function delegateControllers(): void {
  const [available, delegated] = [wordsIn("cgroup.controllers"), wordsIn("cgroup.subtree_control")];
  const wanted = CONTROLLERS.filter((name) => available.includes(name) && !delegated.includes(name));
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
    // Under v2 a group with processes cannot delegate controllers, so the new group cannot be a child of ours.
    delegateControllers();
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

/** A cgroup cannot be removed while it holds a process, so this also waits for the last process to end. */
export async function removeCgroups(groups: string[]): Promise<void> {
  await eventually("the sandbox's processes to end", async () => groups.forEach(removeTree));
}

/** Inside the sandbox: mounts a /sys of its own network, in which its groups are the root of every hierarchy. */
export async function mountCgroups(): Promise<void> {
  const unified = isUnified();
  await run("mount", ["-t", "sysfs", "sysfs", "/sys"]);
  if (unified) {
    await run("mount", ["-t", "cgroup2", "cgroup2", ROOT]);
    delegateControllers();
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
