// A SparkConnect is planned as the application whose main class is Spark's Connect server.

import type { Spec } from "../../api/application-spec.ts";
import { CONNECT, type ConnectSpec, parseConnect, sleepAfterMs } from "../../api/connect.ts";
import { distinct, type Finding, isError } from "../../api/finding.ts";
import type { Role } from "../../api/pod-spec.ts";
import { type Step, sparkContainerOf } from "../../plan/build/pod/pod-builder.ts";
import { GRPC_PORT, portNumber } from "../../plan/build/ports.ts";
import type { Profile } from "../../plan/kind-profile.ts";
import type { RenderContext } from "../../plan/operator-settings.ts";
import { type Plan, plan } from "../../plan/plan.ts";
import { NO_MAIN_FILE } from "../../spark/job-file-uris.ts";
import { inConnectTerms } from "./reword-messages.ts";
import { connectService } from "./service.ts";
import { sessionReporter } from "./session-reporter.ts";
import { checkConnect, serverChecks } from "./validate.ts";

function asApplication({ server = {}, executor = {}, hadoopConf = {}, ...rest }: ConnectSpec): Spec {
  const { firesteel, ...shared } = rest;
  const { service: _, ...driver } = server;
  const withImage = (role: Role, fields: typeof driver): object => ({
    ...fields,
    image: sparkContainerOf(fields.template, role)?.image,
  });
  return {
    ...shared,
    firesteel: firesteel?.engine && { engine: firesteel.engine },
    mainApplicationFile: NO_MAIN_FILE,
    mainClass: "org.apache.spark.sql.connect.service.SparkConnectServer",
    hadoopConf: Object.fromEntries(
      Object.entries(hadoopConf).map(([key, value]) => [key.replace(/^spark\.hadoop\./, ""), value]),
    ),
    driver: withImage("driver", driver),
    executor: withImage("executor", executor),
  };
}

/** The pod is ready once the server takes connections. A probe in the user's template wins. */
const serverProbes: Step = ({ spark }, { conf }) => {
  const tcpSocket = { port: portNumber(conf, GRPC_PORT) };
  spark.startupProbe ??= { tcpSocket, periodSeconds: 2, failureThreshold: 300 };
  spark.readinessProbe ??= { tcpSocket, periodSeconds: 5 };
};

const serverProfile = (spec: ConnectSpec): Profile => ({
  owner: CONNECT,
  driverRole: "connect-server",
  driverNameSuffix: "server",
  defaultExecutors: 2,
  defaultConf: {
    // Otherwise one client's long query takes every free core. With no fairscheduler.xml the default pool is fair too.
    "spark.scheduler.mode": "FAIR",
    // Clients send Arrow UDFs, and foreachBatch is itself a client. On our image this lets Python import what those need.
    "spark.executorEnv.FIRESTEEL_USE_CONNECT_LIBRARIES": "true",
    "spark.kubernetes.driverEnv.FIRESTEEL_USE_CONNECT_LIBRARIES": "true",
  },
  clientPorts: [GRPC_PORT],
  endpoints: (app) => ({ objects: [connectService(app, spec.server?.service)], ui: {} }),
  hasUiIngress: false,
  driverSteps: sleepAfterMs(spec) ? [serverProbes, sessionReporter] : [serverProbes],
  // Kubeflow sets no resources on a server, so manifests set them in the template.
  templateSizesDriver: true,
  // Kubeflow starts a server with its settings as arguments, so manifests rely on `$(VAR)` in them.
  passesSettingsAsArguments: true,
  supportsGangScheduling: false,
  supportsKueue: false,
  checksAfter: serverChecks(spec.server?.service),
});

export function planConnect(document: object, context: RenderContext): Plan {
  const { object, findings } = parseConnect(document);
  if (!object) return { findings };
  const { metadata, spec } = object;
  const planned = plan({ metadata, spec: asApplication(spec) }, context, serverProfile(spec));
  const inServerTerms = ({ path: [root = "", field = "", ...rest], problem, fix, ...finding }: Finding): Finding => ({
    ...finding,
    path: [root, field === "driver" ? "server" : field, ...rest].filter((part) => part !== ""),
    problem: inConnectTerms(problem),
    fix: inConnectTerms(fix),
  });
  const own = checkConnect(metadata.namespace, spec, planned.resolved);
  const all = distinct([...findings, ...planned.findings.map(inServerTerms), ...own]);
  return { ...planned, findings: all, rendered: all.some(isError) ? undefined : planned.rendered };
}
