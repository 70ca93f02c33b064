// The operator's HTTP endpoints: the liveness and readiness probes, and the metrics.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../kube/api-error.ts";
import type { Metrics } from "./metrics.ts";
import type { Address, OperatorSettings } from "./settings.ts";

export interface Health {
  /** Why the operator is not ready. A standby replica whose caches are filled is ready. */
  problem?: string;
}

type Route = () => Promise<{ code?: number; type?: string; body: string }>;

/** Serves these paths for as long as the process lives, and gives the port. */
async function serve({ host, port }: Address, flag: string, routes: Record<string, Route>): Promise<number> {
  const handlers = new Map(Object.entries(routes));
  const notFound: Route = async () => ({ code: 404, body: "not found\n" });
  const server = createServer((request, response) => {
    (handlers.get(request.url?.split("?")[0] ?? "") ?? notFound)().then(
      ({ code = 200, type = "text/plain", body }) => response.writeHead(code, { "content-type": type }).end(body),
      (error: unknown) => response.writeHead(500).end(messageOf(error)),
    );
  });
  try {
    await once(server.listen(port, host).unref(), "listening");
  } catch (error) {
    throw new Error(`Cannot listen on port ${port} (${messageOf(error)}); give ${flag} another, or 0 for none.`);
  }
  return (server.address() as AddressInfo).port;
}

export async function serveProbes(settings: OperatorSettings, health: Health, { registry }: Metrics): Promise<object> {
  const { healthAddress, metricsAddress, metricsPath } = settings;
  const probes: Record<string, Route> = {
    "/healthz": async () => ({ body: "ok\n" }),
    "/readyz": async () => ({ code: health.problem ? 503 : 200, body: `${health.problem ?? "ok"}\n` }),
  };
  const scrape: Route = async () => ({ type: registry.contentType, body: await registry.metrics() });
  return {
    healthPort: healthAddress && (await serve(healthAddress, "--health-probe-bind-address", probes)),
    metricsPort: metricsAddress && (await serve(metricsAddress, "--metrics-bind-address", { [metricsPath]: scrape })),
  };
}
