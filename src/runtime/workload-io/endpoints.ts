// Creates, updates and deletes a driver's Services, Ingresses and disruption budget.
import { isError, summarize } from "../../api/finding.ts";
import { ANNOTATIONS, LABELS, runOf } from "../../api/labels.ts";
import { messageOf } from "../../kube/api-error.ts";
import type { KubeObject } from "../../kube/resources.ts";
import type { Child } from "../../plan/build/object-metadata.ts";
import { backendOf, type Endpoints } from "../../plan/build/ui-service-ingress-pdb.ts";
import type { EndpointsResult, Prerequisite } from "../../workload/decide-types.ts";
import type { WorkloadContext } from "./context.ts";
import { createOrFind, deleteOwned, describe, isOwned, pathFor, replaceableRun } from "./owned-objects.ts";
import { planOf } from "./plan-attempt.ts";

type Stored = KubeObject & { spec?: { clusterIP?: string } };

class NameTaken extends Error {}

async function ensure(context: WorkloadContext, child: Child): Promise<Stored> {
  const { object, isNew } = await createOrFind<Stored>(context, child);
  const run = replaceableRun(context, object);
  if (isNew) return object;
  if (run === undefined) throw new NameTaken("an object of that name belongs to something else");
  // This reconcile is stale, and a later run has the object already.
  if (run > runOf(child.metadata)) return object;
  if (object.metadata.deletionTimestamp) throw new Error("the last one is still being deleted");
  // An unchanged Service is not written, so it keeps what others have added, such as a load balancer's annotations.
  const hash = child.metadata.annotations?.[ANNOTATIONS.serviceHash];
  if (hash && isOwned(context, object) && hash === object.metadata.annotations?.[ANNOTATIONS.serviceHash])
    return object;
  const { resourceVersion, finalizers } = object.metadata;
  const body = { ...child, metadata: { ...child.metadata, resourceVersion, finalizers } };
  return context.client.json<Stored>({ method: "PUT", path: pathFor(context, child, child.metadata.name), body });
}

/** Creates or updates the endpoints. It never throws, since a job must not wait for its UI. */
export async function ensureEndpoints(context: WorkloadContext, { objects, ui }: Endpoints): Promise<EndpointsResult> {
  const problems: string[] = [];
  const taken = new Set<unknown>();
  const apply = (child: Child): Promise<Stored | undefined> =>
    ensure(context, child).catch((error: unknown) => {
      if (error instanceof NameTaken) taken.add(child.metadata.name);
      problems.push(`The ${describe(child)} could not be made: ${messageOf(error)}.`);
      return undefined;
    });
  const created = await Promise.all(objects.filter(({ kind }) => kind !== "Ingress").map(apply));
  const named = (name: string | undefined): Stored | undefined =>
    created.find((object) => object?.metadata.name === name);
  // An Ingress publishes whatever has its Service's name, so it is created only once that Service is known to be the job's.
  const ingresses = objects.filter(({ kind }) => kind === "Ingress");
  const misdirected = new Set(
    ingresses.filter((child) => taken.has(backendOf(child))).map(({ metadata }) => metadata.name),
  );
  if (misdirected.size > 0) {
    await deleteOwned(context, ["Ingress"], ({ metadata }) => misdirected.has(metadata.name)).catch((error: unknown) =>
      problems.push(`An Ingress to such a Service could not be removed: ${messageOf(error)}.`),
    );
  }
  created.push(...(await Promise.all(ingresses.filter((child) => named(backendOf(child))).map(apply))));
  for (const service of created) if (service) context.adapter.stableService?.remember(service);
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

/** Deletes the endpoints that an edit has removed from the spec. */
function pruneEndpoints(context: WorkloadContext, { objects }: Endpoints, run: number): Promise<void> {
  return deleteOwned(context, ["Service", "Ingress", "PodDisruptionBudget"], ({ metadata }, kind, createdFor) => {
    const isDriversOwn = metadata.labels?.[LABELS.sparkAppId] !== undefined;
    const isWanted = objects.some((child) => child.kind === kind && child.metadata.name === metadata.name);
    return !isDriversOwn && !isWanted && createdFor <= run;
  });
}

export async function updateEndpoints(
  context: WorkloadContext,
  { attempt, isFirst }: Prerequisite & { kind: "endpoints" },
): Promise<EndpointsResult> {
  try {
    const { rendered, findings } = await planOf(context, attempt);
    if (!rendered) return { problem: summarize(findings.filter(isError)) };
    const result = await ensureEndpoints(context, rendered.endpoints);
    // The clients of a stable Service keep the old one until the new one exists.
    if (!isFirst && (!result.problem || !context.adapter.stableService))
      await pruneEndpoints(context, rendered.endpoints, attempt.run);
    return result;
  } catch (error) {
    return { problem: `The Services and Ingresses could not be updated: ${messageOf(error)}.` };
  }
}
