// What a scheduler counts for a pod.
import type { V1PodSpec, V1ResourceRequirements } from "@kubernetes/client-node";
import { parseQuantity } from "../../../api/quantity.ts";
import { MIB } from "../../../spark/units.ts";

/** By resource: thousandths of a CPU, and whole units of all else. */
export type Amounts = Record<string, number>;

function combine(how: (a: number, b: number) => number, all: Amounts[]): Amounts {
  const result: Amounts = {};
  for (const [name, amount] of all.flatMap((amounts) => Object.entries(amounts)))
    result[name] = how(result[name] ?? 0, amount);
  return result;
}

export const sum = (...all: Amounts[]): Amounts => combine((a, b) => a + b, all);

export const times = (count: number, amounts: Amounts): Amounts => combine((_, amount) => amount * count, [amounts]);

/** A limit with no request is the request too. */
function requested({ requests, limits }: V1ResourceRequirements = {}): Amounts {
  const amountOf = ([name, text]: [string, unknown]): [string, number] => {
    const exact = (parseQuantity(String(text)) ?? 0) * (name === "cpu" ? 1000 : 1);
    return [name, Math.ceil(Number(exact.toPrecision(15)))];
  };
  return Object.fromEntries(Object.entries({ ...limits, ...requests }).map(amountOf));
}

/** Kubernetes' own rule: the most that the pod's containers ask for at any one time. */
export function podRequests({ containers, initContainers = [], resources, overhead }: V1PodSpec): Amounts {
  const sidecars: Amounts = {};
  // An init container runs beside the native sidecars before it. Only the resources that it requests itself can peak then.
  const starting = initContainers.map((container) => {
    const withThis = requested(container.resources);
    for (const [name, amount] of Object.entries(withThis)) {
      withThis[name] = amount + (sidecars[name] ?? 0);
      if (container.restartPolicy === "Always") sidecars[name] = withThis[name];
    }
    return withThis;
  });
  const running = sum(sidecars, ...containers.map((container) => requested(container.resources)));
  const forPod = { ...combine(Math.max, [running, ...starting]), ...requested({ requests: resources?.requests }) };
  return sum(forPod, requested({ requests: overhead }));
}

export function asQuantities(amounts: Amounts): Record<string, string> {
  const quantity = (name: string, amount: number): string => {
    if (name === "cpu") return amount % 1000 === 0 ? String(amount / 1000) : `${amount}m`;
    return amount > 0 && amount % MIB === 0 ? `${amount / MIB}Mi` : String(amount);
  };
  return Object.fromEntries(Object.entries(amounts).map(([name, amount]) => [name, quantity(name, amount)]));
}
