import type { V1ServiceSpec } from "@kubernetes/client-node";
import { LABELS } from "../../api/labels.ts";
import { K8S } from "../../spark/conf-layers.ts";
import { driverServiceName } from "../names-labels-and-paths.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { isConnectClient } from "../resolve/run-on.ts";
import { type Child, childMetadata } from "./object-metadata.ts";
import { expandedUnder } from "./pod/spark-keys-to-pod.ts";
import { driverPorts, GRPC_PORT } from "./ports.ts";

/** The headless Service by which executors find their driver. Nothing calls a Connect client. */
export const driverService = (app: Resolved): Child[] => (isConnectClient(app) ? [] : [headlessService(app)]);

function headlessService(app: Resolved): Child<V1ServiceSpec> {
  const prefix = `${K8S}.driver.service`;
  const ownId = { [LABELS.sparkAppId]: app.attempt.sparkAppId };
  const families = app.conf.list(`${prefix}.ipFamilies`);
  return {
    apiVersion: "v1",
    kind: "Service",
    metadata: childMetadata(app, driverServiceName(app), {
      labels: { ...expandedUnder(app, `${prefix}.label.`), ...ownId },
      annotations: expandedUnder(app, `${prefix}.annotation.`),
    }),
    spec: {
      clusterIP: "None",
      // Executors must find the driver even while a sidecar or a probe keeps its pod from being ready.
      publishNotReadyAddresses: app.conf.get(`${prefix}.publishNotReadyAddresses`)?.toLowerCase() !== "false",
      selector: { ...ownId, [LABELS.role]: app.profile.driverRole },
      ports: driverPorts(app).map(({ name, port }) => ({
        name,
        port,
        targetPort: port,
        appProtocol: name === GRPC_PORT.name ? "grpc" : undefined,
      })),
      ipFamilyPolicy: app.conf.get(`${prefix}.ipFamilyPolicy`),
      ipFamilies: families.length > 0 ? families : undefined,
    },
  };
}
