import { APPLICATION, type StoredApplication } from "../../src/api/application.ts";
import type { Client } from "../../src/kube/client.ts";
import { pathOf, RESOURCES } from "../../src/kube/resources.ts";
import type { DriverTracker, Pod } from "../harness/driver-tracker.ts";
import { NAMESPACE, type Scenario } from "./workload.ts";

/** The names of the applications and objects that went wrong, by kind of failure. */
export interface Audit {
  /** A second driver for one attempt, two drivers at once, or more drivers than the scenario has. */
  duplicates: string[];
  /** An application that ended without all of its runs, or in the wrong state. */
  lost: string[];
  /** An application that has not ended. */
  stuck: string[];
  /** An object of an attempt that is over, or a driver that was never released. */
  orphans: string[];
}

async function findOrphans(client: Client, apps: Map<string, StoredApplication>): Promise<string[]> {
  const orphans: string[] = [];
  for (const resource of [RESOURCES.Pod, RESOURCES.ConfigMap, RESOURCES.Service]) {
    const label = "sparkoperator.k8s.io/app-name";
    for (const { metadata, spec } of await client.list<Pod>(pathOf(resource, NAMESPACE), { labelSelector: label })) {
      const current = apps.get(metadata.labels?.[label] ?? "")?.status?.submissionID;
      const isCurrent = metadata.labels?.["sparkoperator.k8s.io/submission-id"] === current;
      if (!isCurrent || spec?.schedulingGates) orphans.push(`${resource.plural}/${metadata.name}`);
    }
  }
  return orphans;
}

export async function audit(client: Client, scenarios: Map<string, Scenario>, tracker: DriverTracker): Promise<Audit> {
  const listed = await client.list<StoredApplication>(pathOf(APPLICATION, NAMESPACE), {});
  const apps = new Map(listed.map((app) => [app.metadata.name, app]));
  const result: Audit = { duplicates: [...tracker.duplicates], lost: [], stuck: [], orphans: [] };
  for (const [name, { drivers, finalState }] of scenarios) {
    const state = apps.get(name)?.status?.applicationState?.state;
    const released = tracker.released.get(name)?.length ?? 0;
    if (released > drivers.length) result.duplicates.push(name);
    if (state !== "COMPLETED" && state !== "FAILED") result.stuck.push(name);
    else if (state !== finalState || released < drivers.length) result.lost.push(name);
  }
  result.orphans = await findOrphans(client, apps);
  return result;
}
