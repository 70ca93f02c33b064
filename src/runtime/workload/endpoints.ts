import { ANNOTATIONS, LABELS, runOf } from "../../api/labels.ts";
import { messageOf } from "../../kube/api-error.ts";
import type { KubeObject } from "../../kube/resources.ts";
import { backendOf, type Endpoints } from "../../plan/build/endpoints.ts";
import type { Child } from "../../plan/build/object-metadata.ts";
import type { EndpointsResult } from "../../workload/decision.ts";
import type { Pass } from "../write-status.ts";
import { createOrFind, deleteChildren, describe, isOwn, ownRun, pathFor } from "./owned-objects.ts";

type Stored = KubeObject & { spec?: { clusterIP?: string } };

class NameTaken extends Error {}

async function ensure(pass: Pass, child: Child): Promise<Stored> {
  const { object, isNew } = await createOrFind<Stored>(pass, child);
  const run = ownRun(pass, object);
  if (isNew || Number(run) > runOf(child.metadata)) return object;
  if (run === undefined) throw new NameTaken("an object of that name belongs to something else");
  if (object.metadata.deletionTimestamp) throw new Error("the last one is still being deleted");
  // Left alone, it keeps what others have added to it, such as a load balancer's annotations.
  const hash = child.metadata.annotations?.[ANNOTATIONS.serviceHash];
  if (hash && isOwn(pass, object) && hash === object.metadata.annotations?.[ANNOTATIONS.serviceHash]) return object;
  const { resourceVersion, finalizers } = object.metadata;
  const body = { ...child, metadata: { ...child.metadata, resourceVersion, finalizers } };
  return pass.client.json<Stored>({ method: "PUT", path: pathFor(pass, child, child.metadata.name), body });
}

/** Creates or updates them. It never throws: a job must not wait for its UI. */
export async function ensureEndpoints(pass: Pass, { objects, ui }: Endpoints): Promise<EndpointsResult> {
  const problems: string[] = [];
  const taken = new Set<unknown>();
  const make = (child: Child): Promise<Stored | undefined> =>
    ensure(pass, child).catch((error: unknown) => {
      if (error instanceof NameTaken) taken.add(child.metadata.name);
      problems.push(`The ${describe(child)} could not be made: ${messageOf(error)}.`);
      return undefined;
    });
  const made = await Promise.all(objects.filter(({ kind }) => kind !== "Ingress").map(make));
  const named = (name: string | undefined): Stored | undefined => made.find((object) => object?.metadata.name === name);
  // An Ingress publishes whatever has its Service's name, so it follows a Service that is known to be the job's own.
  const ingresses = objects.filter(({ kind }) => kind === "Ingress");
  const astray = new Set(ingresses.filter((child) => taken.has(backendOf(child))).map(({ metadata }) => metadata.name));
  if (astray.size > 0) {
    await deleteChildren(pass, ["Ingress"], ({ metadata }) => astray.has(metadata.name)).catch((error: unknown) =>
      problems.push(`An Ingress to such a Service could not be removed: ${messageOf(error)}.`),
    );
  }
  made.push(...(await Promise.all(ingresses.filter((child) => named(backendOf(child))).map(make))));
  for (const service of made) if (service && pass.connect) pass.caches.services.remember(service);
  const ip = named(ui.webUIServiceName)?.spec?.clusterIP;
  const { webUIServiceName, webUIPort, webUIIngressName, webUIIngressAddress } = ui;
  return {
    ui: {
      ...(ip && { webUIServiceName, webUIPort, webUIAddress: `${ip.includes(":") ? `[${ip}]` : ip}:${webUIPort}` }),
      ...(named(webUIIngressName) && { webUIIngressName, webUIIngressAddress }),
    },
    problem: problems.sort().join(" ") || undefined,
  };
}

/** Deletes those that an edit has taken away. */
export function pruneEndpoints(pass: Pass, { objects }: Endpoints, run: number): Promise<void> {
  return deleteChildren(pass, ["Service", "Ingress", "PodDisruptionBudget"], ({ metadata }, kind, madeFor) => {
    const isDriversOwn = metadata.labels?.[LABELS.sparkAppId] !== undefined;
    const isWanted = objects.some((child) => child.kind === kind && child.metadata.name === metadata.name);
    return !isDriversOwn && !isWanted && madeFor <= run;
  });
}
