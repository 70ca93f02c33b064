// Applications whose right outcome is known beforehand, and the kubelet and the user that bring it about.
import { setTimeout as sleep } from "node:timers/promises";
import { APPLICATION, type StoredApplication } from "../../src/api/application.ts";
import { hasCode } from "../../src/kube/api-error.ts";
import type { Client } from "../../src/kube/client.ts";
import { pathOf } from "../../src/kube/resources.ts";
import type { Pod } from "../harness/driver-tracker.ts";
import { FakeKubelet } from "../harness/fake-kubelet.ts";
import { ENDING_SCENARIOS, type EndingScenario } from "../harness/pod-endings.ts";
import { eventually } from "../machine/commands.ts";

export const NAMESPACE = "default";

export interface Story {
  /** What each driver in turn does: exits with a code, runs until the spec is edited, or ends in another way. */
  drivers: (number | "edited" | EndingScenario)[];
  ends: "COMPLETED" | "FAILED";
}

/** Under a policy of one retry. */
const STORIES: Story[] = [
  { drivers: [0], ends: "COMPLETED" },
  { drivers: [1, 0], ends: "COMPLETED" },
  { drivers: [1, 1], ends: "FAILED" },
  { drivers: ["edited", 0], ends: "COMPLETED" },
];

/** A driver that completed and was deleted while no operator led counts as deleted, so that one has no sure outcome. */
const ENDINGS = Object.values(ENDING_SCENARIOS).filter(({ ending }) => ending !== "completed");

/** Half of the applications lose their first driver, each ending in turn, and must complete on their second. */
export function storyOf(number: number, random: number): Story {
  const ending = ENDINGS[(number / 2) % ENDINGS.length];
  return ending ? { drivers: [ending, 0], ends: "COMPLETED" } : (STORIES[Math.floor(random * STORIES.length)] as Story);
}

/** Tries a write until the API server has taken it, or says that there is no need any more. */
function withRetries(write: () => Promise<unknown>, ...needless: number[]): Promise<unknown> {
  return eventually("the API server to take a write", () =>
    write().catch((error: unknown) => {
      if (!hasCode(error, ...needless)) throw error;
    }),
  );
}

export function createApplication(client: Client, name: string): Promise<unknown> {
  const spec = {
    image: "spark",
    mainApplicationFile: "local:///job.py",
    restartPolicy: { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 },
  };
  const body = { apiVersion: APPLICATION.apiVersion, kind: APPLICATION.kind, metadata: { name }, spec };
  return withRetries(() => client.json({ method: "POST", path: pathOf(APPLICATION, NAMESPACE), body }), 409);
}

async function edit(client: Client, name: string): Promise<void> {
  const path = pathOf(APPLICATION, NAMESPACE, name);
  const app = await client.json<StoredApplication>({ path });
  await client.json({ method: "PUT", path, body: { ...app, spec: { ...app.spec, arguments: ["edited"] } } });
}

export async function playDriver(
  client: Client,
  pod: Pod,
  fate: Story["drivers"][number],
  runMs: number,
): Promise<void> {
  // A write is needless if it has landed before an outage, or if the operator has removed the pod meanwhile.
  const kubelet = new FakeKubelet((request) => withRetries(() => client.text(request), 404, 409, 422), pod);
  if (typeof fate === "object") await kubelet.bind();
  if (typeof fate !== "object" || !fate.isEarly) await kubelet.run();
  await sleep(runMs);
  if (fate === "edited")
    await withRetries(() => edit(client, pod.metadata.labels?.["sparkoperator.k8s.io/app-name"] ?? ""));
  else await (typeof fate === "number" ? kubelet.exit(fate) : fate.play(kubelet));
}
