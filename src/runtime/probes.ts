import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../kube/api-error.ts";
import type { Address } from "./settings.ts";

export type Routes = Record<string, () => Promise<{ code?: number; type?: string; body: string }>>;

/** Serves these paths for as long as the process lives, and gives the port. */
export async function serve({ host, port }: Address, flag: string, routes: Routes): Promise<number> {
  const handlers = new Map(Object.entries(routes));
  const notFound: Routes[string] = async () => ({ code: 404, body: "not found\n" });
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
