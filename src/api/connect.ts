import type { V1Service } from "@kubernetes/client-node";
import * as z from "zod";
import { specSchema } from "./application-spec.ts";
import { parseDuration } from "./duration.ts";
import { embedded, optional, textMap } from "./field-types.ts";
import { time as duration, engine } from "./firesteel-spec.ts";
import { LABELS } from "./labels.ts";
import { GROUP, type Kind, parserOf, type StoredObject } from "./manifest.ts";
import { driverSchema, executorSchema } from "./pod-spec.ts";
import { AGE_COLUMN, column, READY_PATH, REASON_COLUMN } from "./printer-columns.ts";
import { conditions, observedGeneration, statusSchema, time, UNOBSERVED_STATUS } from "./status.ts";

const POD_FIELDS = {
  cores: true,
  coreRequest: true,
  coreLimit: true,
  memory: true,
  serviceAccount: true,
  template: true,
} as const;

const spec = specSchema.pick({ sparkVersion: true, sparkConf: true, dynamicAllocation: true }).extend({
  image: optional(z.string(), "The Spark image for the server and executors. One in a template wins."),
  hadoopConf: optional(textMap, "Hadoop properties. A key gets the prefix spark.hadoop. unless it has it."),
  server: optional(
    driverSchema.pick(POD_FIELDS).extend({
      service: optional(embedded<V1Service>("Service"), "The Service that clients connect to. Default <name>-server."),
    }),
    "The server's pod, which is Spark's driver.",
  ),
  executor: optional(
    executorSchema.pick(POD_FIELDS).extend({
      instances: optional(z.int32().min(0), "How many executors to run. Default 2, unless allocation is dynamic."),
    }),
    "The executor pods.",
  ),
  firesteel: optional(
    z.object({
      engine,
      sleepAfter: optional(
        duration,
        "How long the server may have no session and no job before its pods are removed, such as 30m. Default never, as with 0s.",
      ),
    }),
    "What Firesteel adds to Kubeflow's fields.",
  ),
});

export const CONNECT_STATES = ["Provisioning", "Ready", "NotReady", "Sleeping", "Failed"] as const;

const sleep = z.object({
  since: optional(time, "When the server fell asleep. Absent while it is awake."),
  lastUseTime: optional(
    time,
    "When a job, an edit or a request to wake last used the server. Sessions are not counted.",
  ),
  keptAwakeBy: optional(
    z.enum(["Job", "Session", "Query", "Unknown"]),
    "Job, Session or Query, at the operator's last look. Unknown means that it could not learn of the sessions.",
  ),
  wakeRequest: optional(
    z.string(),
    "A digest of the last value of the annotation firesteel/wake that the operator has seen.",
  ),
});

const status = z.object({
  observedGeneration,
  conditions,
  state: optional(z.string(), `One of ${CONNECT_STATES.join(", ")}. Ready means that the server takes connections.`),
  server: optional(
    z.object({
      podName: optional(z.string(), "The server's pod."),
      podIp: optional(z.string(), "The IP address of the server's pod."),
      serviceName: optional(z.string(), "The Service that clients connect to."),
    }),
    "Where the server is.",
  ),
  executors: optional(z.record(z.string(), z.int()), "How many executor pods are in each phase, in lower case."),
  startTime: optional(time, "When the operator first observed this SparkConnect."),
  lastUpdateTime: optional(time, "When this status last changed."),
  firesteel: optional(
    z.object({
      application: optional(statusSchema, "The server's status, as a SparkApplication would have it."),
      sleep: optional(sleep, "What decides when the server sleeps. Absent without sleepAfter."),
    }),
    "The operator's own record, which lets it run one server at a time.",
  ),
});

export type ConnectSpec = z.infer<typeof spec>;
export type ConnectStatus = z.infer<typeof status>;
export type SleepRecord = z.infer<typeof sleep>;
export type StoredConnect = StoredObject<ConnectSpec, ConnectStatus>;

export const CONNECT: Kind<ConnectSpec, StoredConnect> & { nameLabel: string } = {
  id: "connect",
  noun: "Connect server",
  nameLabel: LABELS.connectName,
  kind: "SparkConnect",
  apiVersion: `${GROUP}/v1alpha1`,
  plural: "sparkconnects",
  shortName: "sparkconn",
  description: "A long-lived Spark Connect server, with its Service and its executors.",
  spec: spec.describe("The server and its executors."),
  status,
  columns: [
    AGE_COLUMN,
    column("Status", ".status.state"),
    column("PodName", ".status.server.podName"),
    REASON_COLUMN,
    column("Message", `${READY_PATH}.message`),
  ],
  defaults: { status: UNOBSERVED_STATUS },
};

/** 0 for a server that never sleeps. */
export const sleepAfterMs = ({ firesteel }: ConnectSpec): number => parseDuration(firesteel?.sleepAfter ?? "") ?? 0;

export const parseConnect = parserOf(CONNECT);
