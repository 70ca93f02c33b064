// Recorded from Spark outside a cluster: drivers' logs with Comet 1.2.0 for Spark 4.1, and the plans in Spark 4.3.0's REST API.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { inProject } from "../../dev/machine/paths.ts";

export const COMET = JSON.parse(gunzipSync(readFileSync(inProject("test/corpus/comet.json.gz"))).toString());

/** The fields of a job with Comet, to lay over `application()`. */
export const WITH_COMET = { sparkVersion: "4.1.4", firesteel: { engine: "comet" } };
