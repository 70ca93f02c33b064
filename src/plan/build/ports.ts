// The ports on which a driver listens.
import type { Conf } from "../../spark/conf-layers.ts";
import { isAtLeast } from "../../spark/version.ts";
import type { Resolved } from "../resolve/resolved.ts";

export interface SparkPort {
  name: string;
  /** The Spark key that sets the port. */
  key: string;
  byDefault?: number;
}

const DRIVER_PORTS: SparkPort[] = [
  { name: "driver-rpc-port", key: "spark.driver.port" },
  { name: "blockmanager", key: "spark.driver.blockManager.port" },
  { name: "spark-ui", key: "spark.ui.port" },
];

/** From 4.1 Spark declares this port on every driver. */
export const GRPC_PORT: SparkPort = { name: "spark-connect", key: "spark.connect.grpc.binding.port", byDefault: 15002 };

export const portNumber = (conf: Conf, { key, byDefault }: SparkPort): number => Number(conf.get(key) ?? byDefault);

/** With TLS the UI's plain port only redirects to this one. */
export function tlsUiPort({ conf }: Resolved): number | undefined {
  const plain = Number(conf.get("spark.ui.port"));
  if (!plain || !conf.isTrue("spark.ssl.ui.enabled", "spark.ssl.enabled")) return undefined;
  const port = Number(conf.get("spark.ssl.ui.port") ?? plain + 400);
  return Number.isInteger(port) && port > 0 && port <= 65535 ? port : undefined;
}

/** The ports of the driver pod and of its headless Service. A port of 0, meaning any, cannot be declared. */
export function driverPorts({ conf, sparkVersion, profile }: Resolved): { name: string; port: number }[] {
  const ports = new Set([
    ...DRIVER_PORTS,
    ...(isAtLeast(sparkVersion, 4, 1) ? [GRPC_PORT] : []),
    ...profile.clientPorts,
  ]);
  return [...ports].map((port) => ({ name: port.name, port: portNumber(conf, port) })).filter(({ port }) => port);
}
