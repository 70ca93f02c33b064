// Applications whose correct outcome is known in advance, and the simulated kubelet and user that drive them.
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

export interface Scenario {
  /** What each driver in turn does: exits with a code, runs until the spec is edited, or ends in another way. */
  drivers: (number | "edited" | EndingScenario)[];
  finalState: "COMPLETED" | "FAILED";
}

/** The final states assume a restart policy with one retry. */
const SCENARIOS: Scenario[] = [
  { drivers: [0], finalState: "COMPLETED" },
  { drivers: [1, 0], finalState: "COMPLETED" },
  { drivers: [1, 1], finalState: "FAILED" },
  { drivers: ["edited", 0], finalState: "COMPLETED" },
];

/** Omits completed drivers: one deleted while no operator leads counts as deleted, so its outcome is uncertain. */
const ENDINGS = Object.values(ENDING_SCENARIOS).filter(({ ending }) => ending !== "completed");

/** Even-numbered applications lose their first driver, cycling through the endings, and complete on their second. */
export function scenarioFor(number: number, random: number): Scenario {
  const ending = ENDINGS[(number / 2) % ENDINGS.length];
  if (ending) return { drivers: [ending, 0], finalState: "COMPLETED" };
  return SCENARIOS[Math.floor(random * SCENARIOS.length)] as Scenario;
}

/** Retries a write until it succeeds, or fails with one of the ignored HTTP codes. */
function withRetries(write: () => Promise<unknown>, ...ignoredCodes: number[]): Promise<unknown> {
  return eventually("the API server to take a write", () =>
    write().catch((error: unknown) => {
      if (!hasCode(error, ...ignoredCodes)) throw error;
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

export async function simulateDriver(
  client: Client,
  pod: Pod,
  behaviour: Scenario["drivers"][number],
  runMs: number,
): Promise<void> {
  // These codes mean that the write landed before an outage, or that the operator has deleted the pod meanwhile.
  const kubelet = new FakeKubelet((request) => withRetries(() => client.text(request), 404, 409, 422), pod);
  if (typeof behaviour === "object") await kubelet.bind();
  if (typeof behaviour !== "object" || !behaviour.isEarly) await kubelet.run();
  await sleep(runMs);
  if (behaviour === "edited")
    await withRetries(() => edit(client, pod.metadata.labels?.["sparkoperator.k8s.io/app-name"] ?? ""));
  else await (typeof behaviour === "number" ? kubelet.exit(behaviour) : behaviour.play(kubelet));
}
