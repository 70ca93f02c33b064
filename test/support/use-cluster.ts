import { inject } from "vitest";
import { type ClusterAccess, clientEnvironment } from "../../dev/cluster/cluster.ts";

declare module "vitest" {
  interface ProvidedContext {
    cluster: ClusterAccess;
    sparkSubmit: string;
  }
}

// This runs before any test file is loaded, so that no test can reach the user's own cluster.
Object.assign(process.env, clientEnvironment(inject("cluster")));
