// The Service through which clients reach a Connect server.
import type { V1Service, V1ServicePort, V1ServiceSpec } from "@kubernetes/client-node";
import { ANNOTATIONS, LABELS } from "../../api/labels.ts";
import { serviceName } from "../../api/names.ts";
import { hashSpec } from "../../api/spec-hash.ts";
import { type Child, childMetadata } from "../../plan/build/object-metadata.ts";
import { GRPC_PORT, portNumber, tlsUiPort } from "../../plan/build/ports.ts";
import { driverSelector } from "../../plan/names-labels-and-paths.ts";
import type { Resolved } from "../../plan/resolve/resolved.ts";

export const connectServiceName = (name: string, service: V1Service | undefined): string =>
  service?.metadata?.name || serviceName(name, "server");

/** The user's ports replace the default ones, so that a Service that is exposed outside the cluster can hide those. */
export function connectService(app: Resolved, { metadata, spec }: V1Service = {}): Child<V1ServiceSpec> {
  const port = (name: string, number: unknown, appProtocol: string): V1ServicePort[] =>
    Number(number) ? [{ name, port: Number(number), targetPort: Number(number), appProtocol }] : [];
  const grpc = portNumber(app.conf, GRPC_PORT);
  const others = spec?.ports?.length
    ? spec.ports.map((own) => ({ ...own, name: own.name || `port-${own.port}` }))
    : [
        ...port("driver-rpc", app.conf.get("spark.driver.port"), "tcp"),
        ...port("blockmanager", app.conf.get("spark.driver.blockManager.port"), "tcp"),
        ...port("web-ui", app.conf.get("spark.ui.port"), "http"),
        ...port("web-ui-tls", tlsUiPort(app), "https"),
      ];
  const hasGrpc = others.some(
    (own) =>
      [own.port, own.targetPort].includes(grpc) ||
      own.targetPort === GRPC_PORT.name ||
      own.name === "spark-connect-server",
  );
  const ports = [...others, ...(hasGrpc ? [] : port("spark-connect-server", grpc, "grpc"))];
  const whole = { ...spec, selector: driverSelector(app), ports };
  const labels = { ...metadata?.labels, [LABELS.created]: "true" };
  const annotations = { ...metadata?.annotations, [ANNOTATIONS.serviceHash]: hashSpec({ metadata, whole }) };
  const name = connectServiceName(app.metadata.name, { metadata });
  return {
    apiVersion: "v1",
    kind: "Service",
    metadata: childMetadata(app, name, { labels, annotations }),
    spec: whole,
  };
}
