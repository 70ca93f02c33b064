import type { Step } from "../../plan/build/pod/pod-builder.ts";
import { GRPC_PORT, portNumber } from "../../plan/build/ports.ts";

/** The pod is ready once the server takes connections. A probe in the user's template wins. */
export const serverProbes: Step = ({ spark }, { conf }) => {
  const tcpSocket = { port: portNumber(conf, GRPC_PORT) };
  spark.startupProbe ??= { tcpSocket, periodSeconds: 2, failureThreshold: 300 };
  spark.readinessProbe ??= { tcpSocket, periodSeconds: 5 };
};
