// The program that runs inside the sandbox and starts a cluster, with or without a node.
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { delimiter } from "node:path";
import { announceReady, exposePort } from "../sandbox/inside.ts";
import { startControlPlane, writeKubeconfig } from "./control-plane.ts";
import { NODE_ADDRESS, prepareHost, startNode, startRuntime } from "./node.ts";
import type { BootOptions } from "./sandboxed.ts";

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

const { folder, apiServerFlags, node } = JSON.parse(process.argv[2] ?? "") as BootOptions;
process.env.PATH = `${folder}${delimiter}${process.env.PATH}`;
if (node) {
  const port = 6443;
  await prepareHost();
  await Promise.all([
    startControlPlane({ port, apiServerFlags, nodeAddress: NODE_ADDRESS }),
    startRuntime(node.pauseImage, node.archives),
  ]);
  await startNode();
  writeKubeconfig("kubeconfig", await exposePort(port));
} else {
  const port = await freePort();
  const restartApiServer = await startControlPlane({ port, apiServerFlags });
  writeKubeconfig("kubeconfig", port);
  process.on("message", () => void restartApiServer().then(announceReady));
}
announceReady();
