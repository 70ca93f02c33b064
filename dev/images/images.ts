import { readdir, rm, stat, utimes } from "node:fs/promises";
import { COMET_SPARK_VERSION } from "../../src/spark/comet.ts";
import { SPARK_VERSION } from "../../src/spark/version.ts";
import { buildBundle } from "../build.ts";
import { cached, fingerprint } from "../machine/cache.ts";
import { inCache, inProject } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";
import { builtRelease } from "../releases.ts";

export interface Image {
  name: string;
  /** The path of the image's `docker save` archive. */
  archive: string;
}

export interface ImageBuild {
  name: string;
  dockerfile: string;
  context: string;
  args: Record<string, string>;
  target?: string;
  /** What the BASE argument must provide, for a builder that cannot pull the Dockerfile's default. */
  base: "debian" | "node";
}

export interface ContainerEngine {
  /** What testcontainers needs in its environment to use this engine. */
  environment: Record<string, string>;
  stop(): Promise<void>;
}

export interface ImageBuilder {
  id: string;
  build(build: ImageBuild, archive: string): Promise<void>;
  /** Starts an engine that holds these images. */
  startEngine(images: Image[]): Promise<ContainerEngine>;
}

export { SPARK_VERSION };
export const OLDEST_SPARK_VERSION = "3.5.10";
const MAX_ARCHIVES = 3;

/** Every edit of the source creates another archive, so only each image's most recently used archives are kept. */
async function dropOldArchives(folder: string): Promise<void> {
  const paths = (await readdir(folder)).filter((name) => name.endsWith(".tar")).map((name) => `${folder}/${name}`);
  const archives = await Promise.all(paths.map(async (path) => ({ path, used: (await stat(path)).mtimeMs })));
  for (const { path } of archives.sort((a, b) => b.used - a.used).slice(MAX_ARCHIVES)) await rm(path, { force: true });
}

export async function ensureImage(builder: ImageBuilder, build: ImageBuild, inputs: string[]): Promise<Image> {
  const folder = inCache("images", build.name.replace(/\W/g, "-"));
  const archive = await cached(`${folder}/${fingerprint(inputs, builder.id)}.tar`, (tempPath) =>
    step(`Building the image ${build.name}`, () => builder.build(build, tempPath)),
  );
  await utimes(archive, new Date(), new Date());
  await dropOldArchives(folder);
  return { name: build.name, archive };
}

function sparkImage(builder: ImageBuilder, name: string, args: ImageBuild["args"], target?: string): Promise<Image> {
  const context = inProject("images/engine");
  return ensureImage(builder, { name, dockerfile: `${context}/Dockerfile`, context, args, target, base: "debian" }, [
    context,
  ]);
}

/** The image of any older Spark has only pip, and so stands in for the official image where Python's tools matter. */
export const engineImage = (builder: ImageBuilder, version = SPARK_VERSION): Promise<Image> =>
  sparkImage(builder, `firesteel-spark:${version}`, {
    SPARK_VERSION: version,
    ...(version !== SPARK_VERSION && { PYTHON_TOOLS: "false" }),
  });

/** The same Spark and Java, without the start-up optimizations. */
export const plainEngineImage = (builder: ImageBuilder): Promise<Image> =>
  sparkImage(builder, `plain-spark:${SPARK_VERSION}`, { SPARK_VERSION, QUICK_START: "false" });

export const s3aEngineImage = (builder: ImageBuilder): Promise<Image> =>
  sparkImage(builder, `firesteel-spark:${SPARK_VERSION}-s3a`, { SPARK_VERSION }, "s3a");

/** Without Python's tools, which no test of Comet needs. */
export const cometEngineImage = (builder: ImageBuilder): Promise<Image> =>
  sparkImage(
    builder,
    `firesteel-spark:${COMET_SPARK_VERSION}-comet`,
    { SPARK_VERSION: COMET_SPARK_VERSION, PYTHON_TOOLS: "false" },
    "comet",
  );

function bundleImage(builder: ImageBuilder, tag: string, context: string): Promise<Image> {
  const dockerfile = `${context}/images/operator/Dockerfile`;
  const build = { name: `firesteel:${tag}`, dockerfile, context, args: {}, base: "node" } as const;
  return ensureImage(builder, build, [dockerfile, `${context}/dist/firesteel.mjs`]);
}

export async function operatorImage(builder: ImageBuilder): Promise<Image> {
  const { default: project } = await import("../../package.json", { with: { type: "json" } });
  await buildBundle();
  return bundleImage(builder, project.version, inProject());
}

/** The operator of an earlier release, with its commit as the tag. */
export const releaseImage = async (builder: ImageBuilder, commit: string): Promise<Image> =>
  bundleImage(builder, commit, await builtRelease(commit));

export const INDEX_IMAGE = "package-index:1";

function toolImage(builder: ImageBuilder, name: string): Promise<Image> {
  const context = inProject("dev/images", name.replace(/:.*/, ""));
  return ensureImage(builder, { name, dockerfile: `${context}/Dockerfile`, context, args: {}, base: "debian" }, [
    context,
  ]);
}

export const indexImage = (builder: ImageBuilder): Promise<Image> => toolImage(builder, INDEX_IMAGE);
export const tpchgenImage = (builder: ImageBuilder): Promise<Image> => toolImage(builder, "tpchgen:1");
