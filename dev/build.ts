import { run } from "./machine/commands.ts";
import { inProject } from "./machine/paths.ts";

export const BUNDLE = inProject("dist/firesteel.mjs");

export async function buildBundle(): Promise<string> {
  await run(process.execPath, [inProject("dev/bundle.mjs")]);
  return BUNDLE;
}

/** Builds the library too, which a program inside the project then imports as "firesteel". */
export async function buildLibrary(): Promise<void> {
  await run(process.execPath, [inProject("dev/bundle.mjs"), "--library"]);
}
