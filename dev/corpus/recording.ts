import { readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import type { V1Pod } from "@kubernetes/client-node";
import { inProject } from "../machine/paths.ts";

/** A pod as it ended, with its log. An executor's log is empty if Spark deleted the pod before it could be read. */
export interface EndedPod {
  pod: V1Pod;
  log: string;
}

export interface Recording {
  driver: EndedPod;
  /** The executors that ended before the driver did, in order. */
  executors: EndedPod[];
}

const pathOf = (name: string, version: string): string => inProject("test/corpus", `${name}.${version}.json.gz`);

export const readRecording = (name: string, version: string): Recording =>
  JSON.parse(gunzipSync(readFileSync(pathOf(name, version))).toString()) as Recording;

export function writeRecording(name: string, version: string, recording: Recording): void {
  // The runtime puts a registry before the name of an image that came from none.
  const text = JSON.stringify(recording).replaceAll(/[\w.]+\/library\//g, "");
  writeFileSync(pathOf(name, version), gzipSync(text, { level: 9 }));
}
