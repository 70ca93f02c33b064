import { spawn, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { cached } from "../../dev/machine/cache.ts";
import { run } from "../../dev/machine/commands.ts";
import { inCache, inProject } from "../../dev/machine/paths.ts";
import project from "../../package.json" with { type: "json" };
import { kubectl, Namespace, until } from "../support/cluster.ts";
import { Workspace } from "../support/workspace.ts";
import { expectDriverPod, removeInstall, scratchFolder, smallest } from "./bare-cluster.ts";

afterAll(removeInstall);
const folder = scratchFolder();
const repository = join(folder, "repository");

async function nodeFolder(major: number) {
  if (major === 24) return dirname(process.execPath);
  const name = `node-${process.platform}-${process.arch}`.replace("darwin-arm64", "bin-$&");
  const home = await cached(inCache(`node-${major}`), (draft) =>
    run("npm", ["install", `--prefix=${draft}`, "--ignore-scripts", `${name}@${major}`], { cwd: folder }),
  );
  return join(home, "node_modules", name, "bin");
}

/** The working tree as a repository of its own, and as a tarball. */
beforeAll(async () => {
  const files = await run("git", ["ls-files", "--cached", "--others", "--exclude-standard"], { cwd: inProject() });
  for (const file of files.trim().split("\n"))
    if (existsSync(inProject(file))) cpSync(inProject(file), join(repository, file));
  const git = (...args: string[]) =>
    run("git", ["-c", "user.name=test", "-c", "user.email=test@example.test", ...args], { cwd: repository });
  await git("init");
  await git("add", "--all");
  await git("commit", "--message=snapshot");
  await run("npm", ["pack", `--pack-destination=${folder}`], { cwd: inProject() });
});

/** Each line marked `@ts-expect-error` would compile if the type in it had become `any`. */
const PROGRAM = `import * as firesteel from "firesteel";
const spec: firesteel.ApplicationSpec = { image: "spark", mainApplicationFile: "local:///a.py", driver: { memory: "4x" } };
const { apiVersion, kind } = firesteel.APPLICATION;
const codes: string[] = firesteel.lint({ apiVersion, kind, metadata: { name: "a" }, spec }).map(({ code }) => code);
const kinds = (await firesteel.installManifests()).map((object) => object.kind);
console.log(codes, kinds, firesteel.APPLICATION.spec.safeParse(spec).success, new firesteel.NotFound("").name);

export async function mistakes(cluster: firesteel.Cluster) {
  // @ts-expect-error
  spec.driver = { tolerations: [{ tolerationSeconds: "long" }] };
  // @ts-expect-error
  (await cluster.get(firesteel.SCHEDULE, "a")).object.status?.driverInfo;
  // @ts-expect-error
  await firesteel.submit(cluster, firesteel.SCHEDULE, { apiVersion, kind, metadata: {}, spec });
}
`;

/** Compiles the example and a program against the installed package alone, and runs the program. */
async function expectLibrary(cwd: string, env: Record<string, string>) {
  const compilerOptions = { strict: true, module: "nodenext", target: "es2022", skipLibCheck: false, types: [] };
  writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.mts"] }));
  await run("npm", ["install", `--prefix=${cwd}`, `@types/node@${project.devDependencies["@types/node"]}`], {
    cwd,
    env,
  });
  cpSync(inProject("examples/library/run-job.ts"), join(cwd, "example.mts"));
  const compile = (program: string) => {
    writeFileSync(join(cwd, "program.mts"), program);
    return spawnSync(inProject("node_modules/.bin/tsc"), { cwd, encoding: "utf8" }).stdout;
  };
  expect(compile(PROGRAM.replace('memory: "4x"', 'cores: "two"'))).toMatch(/^program\.mts\(2,.*TS2322/);
  expect(compile(PROGRAM)).toBe("");
  expect(await run("node", ["program.mjs"], { cwd, env })).toMatch(/invalid-size.*Deployment.* true NotFound/s);
}

const CASES = ["a tarball", "a git URL"].flatMap((source) => [20, 24].map((major) => ({ source, major })));

it.for(CASES)(
  "from $source on Node $major, it installs, with a typed library, and runs an application to its driver pod",
  async ({ source, major }, test) => {
    const cwd = join(folder, `${source} ${major}`);
    mkdirSync(cwd);
    // Nothing that npm has told this test about the checkout may reach the install.
    const outside = Object.keys(process.env).filter((name) =>
      /^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
    );
    const paths = (process.env.PATH ?? "").split(delimiter).filter((path) => !path.startsWith(inProject()));
    const env = {
      ...Object.fromEntries(outside.map((name) => [name, ""])),
      PATH: [await nodeFolder(major), ...paths].join(delimiter),
    };
    expect(await run("node", ["--version"], { env })).toMatch(`v${major}.`);
    const tarball = join(folder, readdirSync(folder).find((name) => name.endsWith(".tgz"))!);
    await run("npm", ["install", `--prefix=${cwd}`, source === "a tarball" ? tarball : `git+file://${repository}`], {
      cwd,
      env,
    });
    const command = join(cwd, "node_modules/.bin/firesteel");

    await expectLibrary(cwd, env);

    const printed = await run(command, ["install", "--print", "--image=mine:1", "--namespace=other"], { cwd, env });
    expect(printed).toMatch(/kind: CustomResourceDefinition.*namespace: other.*image: mine:1/s);
    expect(await run(command, ["install", "--no-deployment"], { cwd, env })).toContain(
      "clusterrole/spark-operator-controller applied",
    );
    const operator = spawn(
      command,
      [
        "operator",
        "--default-service-account=spark-operator-spark",
        "--health-probe-bind-address=0",
        "--metrics-bind-address=0",
      ],
      { cwd, env: { ...process.env, ...env }, stdio: "ignore" },
    );
    test.onTestFinished(() => void operator.kill());
    const [ns, name] = [new Namespace("default"), `${source.split(" ")[1]}-${major}`];
    await until(() => ns.apply(smallest(name)));
    await expectDriverPod(ns, name);
  },
);

it("applies the operator's own pod too, and twice over", async () => {
  const command = join(folder, "a tarball 24/node_modules/.bin/firesteel");
  await expect(run(command, ["install"])).rejects.toThrow("name yours with --image");
  for (const _ of [1, 2]) await run(command, ["install", "--image=firesteel:0.1.0"]);
  await kubectl(["rollout", "status", "--namespace=spark-operator", "deployment", "--timeout=4m"]);
  await new Namespace("default").apply(smallest("in-cluster"));
  await expectDriverPod(new Namespace("default"), "in-cluster");
});

it("runs a local script to its exit code on Node 20, as spark-submit, and lists it as kubectl spark", async (test) => {
  const workspace = new Workspace(test, {
    "job.py": "import lib\nprint(lib.WORD)\nexit(7)",
    "lib.py": 'WORD = "from the disk"',
  });
  const bin = join(folder, "a tarball 20/node_modules/.bin");
  symlinkSync(join(bin, "firesteel"), join(workspace.folder, "spark-submit"));
  workspace.env.PATH = [workspace.folder, bin, await nodeFolder(20), workspace.env.PATH].join(delimiter);
  const ns = await Namespace.create();
  const line = `--master k8s -n ${ns.name} --image firesteel-spark:4.3.0 -c spark.kubernetes.driver.request.cores=100m --py-files lib.py job.py`;
  for (const args of [line, "--py-files lib.py job.py"])
    expect(await workspace.start("spark-submit", args.split(" ")).ended).toMatchObject({
      code: 7,
      out: expect.stringContaining("from the disk"),
    });
  const listed = await workspace.start(inject("cluster").kubectl, ["spark", "list", "-n", ns.name]).ended;
  expect(listed.out).toMatch(/^job +FAILED .*code 7/m);
  await workspace.ok(`delete -n ${ns.name} job`);
});
