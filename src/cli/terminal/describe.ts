// The three kinds, as `list` and `status` show them.
import { APPLICATION, type StoredApplication } from "../../api/application.ts";
import type { StoredConnect } from "../../api/connect.ts";
import { queueOf } from "../../api/kueue.ts";
import { SCHEDULE, type StoredSchedule } from "../../api/schedule.ts";
import type { Alert, Condition, Status } from "../../api/status.ts";
import type { Found } from "../../client/cluster.ts";
import { memoryUsed } from "../../workload/retry-memory.ts";
import { between, facts, lasting, table } from "./layout.ts";
import { colorsFor, printable } from "./report.ts";

export const UNSEEN = "No operator has seen it yet; if that lasts, run `firesteel doctor`.";
const MAX_EXECUTORS = 20;

export const readyOf = (status: { conditions?: Condition[] } | undefined): Condition | undefined =>
  status?.conditions?.find(({ type }) => type === "Ready");

export const stateOf = (status: Status | undefined): string => status?.applicationState?.state || "NEW";

/** An edit that the operator has yet to see will start it again. */
export const hasEnded = ({ metadata, status }: StoredApplication): boolean =>
  /^(COMPLETED|FAILED)$/.test(stateOf(status)) && !(Number(status?.observedGeneration) < metadata.generation);

/** A timeout or a suspension moves the stored number on, to an attempt that may never come. */
export const latestAttempt = (status: Status | undefined): number | undefined =>
  /^(COMPLETED|FAILED|SUSPENDED)$/.test(stateOf(status))
    ? status?.firesteel?.attempts?.at(-1)?.run
    : status?.firesteel?.run;

/** What to say of a job that does nothing until someone acts. */
export const suspendedHint = ({ metadata, spec, status }: StoredApplication): string | undefined =>
  spec.suspend && (!queueOf(metadata) || readyOf(status)?.reason === "WorkloadDeactivated")
    ? `${metadata.name} is suspended; \`firesteel resume ${metadata.name}\` starts it again.`
    : undefined;

export function problemOf(status: Status | undefined): string | undefined {
  const message = status?.applicationState?.errorMessage;
  return message && [readyOf(status)?.reason, message].filter(Boolean).join(": ");
}

const ranFor = (status: Status | undefined): string | undefined =>
  between(status?.lastSubmissionAttemptTime, status?.terminationTime);
const scheduleState = ({ spec, status }: StoredSchedule): string =>
  spec.suspend ? "Suspended" : (status?.scheduleState ?? "New");
const running = (status: Status | undefined): number =>
  Object.values(status?.executorState ?? {}).filter((state) => state === "RUNNING").length;

export function listTable(objects: Found[], withNamespace: boolean): string {
  const tableOf = <T extends Found["object"]>(
    headers: string[],
    row: (object: T) => (string | number | undefined)[],
  ): string =>
    table(
      ["NAMESPACE", ...headers],
      objects.map(({ object }) => [
        withNamespace ? object.metadata.namespace : "",
        object.metadata.name,
        ...row(object as T),
      ]),
    );
  if (objects[0]?.kind === APPLICATION)
    return tableOf<StoredApplication>(
      ["APPLICATION", "STATE!", "AGE?", "RAN?", "EXECUTORS?", "ATTEMPTS?", "PROBLEM"],
      ({ metadata, status }) => [
        stateOf(status),
        between(metadata.creationTimestamp),
        ranFor(status),
        running(status),
        status?.executionAttempts ?? 0,
        problemOf(status),
      ],
    );
  if (objects[0]?.kind === SCHEDULE)
    return tableOf<StoredSchedule>(["SCHEDULE", "STATE!", "CRON?", "NEXT IN?", "LAST RUN?", "PROBLEM"], (schedule) => [
      scheduleState(schedule),
      schedule.spec.schedule,
      schedule.spec.suspend ? undefined : lasting(Date.parse(schedule.status?.nextRun ?? "") - Date.now()),
      schedule.status?.lastRunName,
      schedule.status?.reason,
    ]);
  return tableOf<StoredConnect>(["CONNECT", "STATE!", "AGE?", "SERVICE?", "PROBLEM"], ({ metadata, status }) => [
    status?.state ?? "New",
    between(metadata.creationTimestamp),
    status?.server?.serviceName,
    problemOf(status?.firesteel?.application),
  ]);
}

const section = (title: string, body: string): string[] => [`${colorsFor(process.stdout).bold(title)}\n${body}`];

const waitingAlerts = (alerts: Alert[] = []): string =>
  alerts.map(({ event, receiver, problem }) => `${event} for ${receiver}${problem ? ` (${problem})` : ""}`).join(", ");

function attempts(status: Status | undefined): string[] {
  const past = status?.firesteel?.attempts ?? [];
  if (past.length === 0) return [];
  const rows = past.map((each) => [
    each.run,
    each.outcome,
    each.exitCode,
    between(each.startTime, each.endTime),
    each.endTime,
    `${each.reason}: ${each.message}${each.raisedMemory ? ` It had ${each.raisedMemory}.` : ""}`,
  ]);
  const tail = past.at(-1)?.logTail;
  return [
    ...section("Attempts that have ended", table(["ATTEMPT", "OUTCOME!", "EXIT", "RAN?", "ENDED?", "WHY"], rows)),
    ...(tail
      ? section(
          "From the last one's log",
          tail
            .split("\n")
            .map((line) => `  ${printable(line.replaceAll("\t", "  "))}`)
            .join("\n"),
        )
      : []),
  ];
}

function executors(status: Status | undefined): string[] {
  const rows = Object.entries(status?.executorState ?? {})
    .map(([pod, state]) => [Number(/(?<!\d)\d+$/.exec(pod)?.[0]), state, pod] as [number, string, string])
    .sort(([a], [b]) => a - b);
  const more =
    rows.length > MAX_EXECUTORS ? `\nThese are the last ${MAX_EXECUTORS} of ${rows.length}; -o yaml has them all.` : "";
  return rows.length > 0 ? section("Executors", table(["ID", "STATE!", "POD"], rows.slice(-MAX_EXECUTORS)) + more) : [];
}

function application({ metadata, status }: StoredApplication): [Parameters<typeof facts>[0], string[]] {
  const ready = readyOf(status);
  const head = {
    State: stateOf(status),
    Why: ready ? `${ready.reason}: ${ready.message}` : UNSEEN,
    "Edit refused": status?.conditions?.find(({ type }) => type === "EditRefused")?.message,
    "Kueue queue": queueOf(metadata),
    Attempt: latestAttempt(status),
    Started: status?.lastSubmissionAttemptTime ?? undefined,
    Ran: ranFor(status),
    Driver: status?.driverInfo?.podName,
    "Spark id": status?.sparkApplicationId,
    UI: status?.driverInfo?.webUIIngressAddress,
    History: status?.firesteel?.history?.url,
    "Write into spec": memoryUsed({ ledger: status?.firesteel }),
    "Alerts waiting": waitingAlerts(status?.firesteel?.alerts),
    "Last lost executor": status?.firesteel?.executorFailure?.message,
  };
  return [head, [...executors(status), ...attempts(status)]];
}

function schedule(object: StoredSchedule): ReturnType<typeof application> {
  const { spec, status } = object;
  const rows = (status?.firesteel?.history ?? []).map((run) => [
    run.name ?? "-",
    run.outcome,
    run.scheduledTime,
    lasting(Number(run.durationSeconds) * 1000),
    run.outcome === "Completed" ? undefined : (run.message ?? run.reason),
  ]);
  const head = {
    State: scheduleState(object),
    Why: readyOf(status) ? status?.reason : UNSEEN,
    Schedule: [spec.schedule, spec.timeZone].filter(Boolean).join(" in "),
    "Alerts waiting": waitingAlerts(status?.firesteel?.alerts),
    Overlap: spec.concurrencyPolicy || "Allow",
    "Next run": spec.suspend ? undefined : (status?.nextRun ?? undefined),
  };
  return [head, rows.length > 0 ? section("History", table(["RUN", "OUTCOME!", "DUE?", "RAN?", "WHY"], rows)) : []];
}

function connect({ status }: StoredConnect): ReturnType<typeof application> {
  const inner = status?.firesteel?.application;
  const head = {
    State: status?.state ?? "New",
    Why: readyOf(status)?.message ?? UNSEEN,
    Server: status?.server?.podName,
    Service: status?.server?.serviceName,
  };
  return [head, [...executors(inner), ...attempts(inner)]];
}

export function describe({ kind, object }: Found): string {
  const [head, sections] =
    kind === APPLICATION
      ? application(object as StoredApplication)
      : kind === SCHEDULE
        ? schedule(object as StoredSchedule)
        : connect(object as StoredConnect);
  const { namespace, name } = object.metadata;
  return [...section(printable(`${kind.kind} ${namespace}/${name}`), facts(head)), ...sections].join("\n\n");
}
