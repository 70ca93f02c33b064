// Applications and Connect servers, which have one state machine.
import { isDeepStrictEqual } from "node:util";
import { APPLICATION } from "../../api/application.ts";
import { CONNECT, inConnectTerms, type StoredConnect } from "../../api/connect.ts";
import type { Status } from "../../api/status.ts";
import { asApplication, connectStatus } from "../../controllers/connect/status.ts";
import { viewRun } from "../../controllers/schedule/run.ts";
import { ApiError, hasCode } from "../../kube/api-error.ts";
import { decide, decideAfterRefusal } from "../../workload/decide.ts";
import type { Action, Decision, Event, Observed, Prerequisite, Refusal } from "../../workload/decision.ts";
import { timestamp } from "../../workload/status-builder.ts";
import { sortOf } from "../queue-keys.ts";
import { type Operator, type Pass, storeStatus, visit } from "../write-status.ts";
import { carryOut } from "./actions.ts";
import { lastingService } from "./owned-objects.ts";
import { learnCredentials, specErrors } from "./plan-attempt.ts";
import { satisfy } from "./prerequisites.ts";

/** An application with thousands of executors must not open as many connections. */
const ACTIONS_AT_ONCE = 16;

const REQUESTS: Partial<Record<Prerequisite["kind"] | Action["kind"], string>> = {
  livePods: "list the application's pods",
  sweep: "remove the last attempt's objects",
  release: "lift the driver pod's scheduling gate",
  deletePod: "delete a pod",
};

/** A request without which the application cannot go on was answered, and not with "try again". */
class Obstacle extends Error {
  readonly refusal: Refusal;

  constructor(what: string, { code, message }: ApiError) {
    super(message);
    this.refusal = { what, code, message };
  }
}

function naming<T>({ kind }: Prerequisite | Action, request: Promise<T>): Promise<T> {
  return request.catch((error: unknown) => {
    const what = REQUESTS[kind];
    throw what && error instanceof ApiError && !hasCode(error, 0, 404, 409, 429) ? new Obstacle(what, error) : error;
  });
}

async function reachDecision(pass: Pass, first: Observed): Promise<Decision> {
  for (let seen = first; ; ) {
    const step = await pass.compute(() => decide(pass.app, seen, Date.now()));
    if (!("need" in step)) return step;
    seen = await naming(step.need, satisfy(pass, step.need, seen));
  }
}

async function storeApplication(pass: Pass, status: Status): Promise<void> {
  const before = pass.app;
  const stored = await storeStatus(pass, before, status);
  if (!stored) return;
  pass.app = stored;
  pass.caches.applications.remember(pass.app);
  pass.metrics.countApplication(before, pass.app);
}

/** The wanted one, or while that cannot be made, the one before it. */
function serviceOf({ caches, key }: Pass, connect: StoredConnect): string | undefined {
  const own = caches.services.group(key).filter(({ owner }) => owner === connect.metadata.uid);
  return (own.find(({ name }) => name === lastingService(connect)) ?? own[0])?.name;
}

async function seeServer(pass: Pass, connect: StoredConnect): Promise<Observed["server"]> {
  return {
    hasService: serviceOf(pass, connect) === lastingService(connect),
    errors: await specErrors(pass),
  };
}

async function storeConnect(pass: Pass, before: StoredConnect, application: Status): Promise<void> {
  const around = { pods: pass.caches.podCache(pass.key).group(pass.key), serviceName: serviceOf(pass, before) };
  const status = connectStatus(before, application, around, Date.now());
  const stored = await storeStatus(pass, before, status, { lastUpdateTime: timestamp(Date.now()) });
  if (!stored) return;
  pass.connect = stored;
  pass.app = asApplication(pass.connect);
  pass.caches.connects.remember(pass.connect);
}

async function enact(pass: Pass, { status, actions, events, alerts }: Decision): Promise<void> {
  const [now, then] = [status, pass.app.status].map((of) => ({
    state: of?.applicationState?.state,
    reason: of?.conditions?.[0]?.reason,
  }));
  // Others' words about a job may quote its spark-defaults.conf. If that cannot be read, status must still say so.
  const isNews = status.applicationState?.errorMessage !== pass.app.status?.applicationState?.errorMessage;
  if (isNews || events.some(({ type }) => type === "Warning")) await learnCredentials(pass).catch(() => {});
  await (pass.connect ? storeConnect(pass, pass.connect, status) : storeApplication(pass, status));
  if (!isDeepStrictEqual(now, then)) pass.log.info({ ...now, run: status.firesteel?.run }, "state changed");
  for (const alert of alerts) pass.send(alert);
  try {
    for (let next = 0; next < actions.length; next += ACTIONS_AT_ONCE) {
      await Promise.all(
        actions.slice(next, next + ACTIONS_AT_ONCE).map((action) => naming(action, carryOut(pass, action))),
      );
    }
  } finally {
    for (const event of events) pass.emit(event);
  }
}

async function reconcileOne(pass: Pass, pods: Observed["pods"]): Promise<number | undefined> {
  const { key, caches, obstacles } = pass;
  const earlier = obstacles.get(key);
  try {
    const server = pass.connect && (await seeServer(pass, pass.connect));
    const decision = await reachDecision(pass, {
      server,
      ...pass.lifecycle,
      pods,
      podWarningOf: (uid) => caches.complaint(uid),
      deliveryOf: pass.alertSender.deliveryOf,
      obstacle: earlier,
      isLogsTurn: caches.logTurns.take(key),
    });
    await enact(pass, decision);
    return obstacles.delete(key) ? Date.now() : decision.requeueAt;
  } catch (error) {
    if (!(error instanceof Obstacle)) throw error;
    // The first words stand, or a refusal whose words vary would have status rewritten without pause.
    const { what, code } = error.refusal;
    const obstacle = earlier?.what === what && earlier.code === code ? earlier : error.refusal;
    obstacles.set(key, obstacle);
    const report = decideAfterRefusal(pass.app, obstacle, Date.now(), pass.alertSender.deliveryOf);
    if (report) await enact(pass, report);
    throw error;
  } finally {
    caches.lines.leave(key);
  }
}

function passOver(operator: Operator, key: string): Pass | undefined {
  if (sortOf(key) === "application") {
    const [app] = operator.caches.applications.group(key);
    if (!app || viewRun(app)?.held) return undefined;
    return { ...visit(operator, key, APPLICATION, app), app };
  }
  const [connect] = operator.caches.connects.group(key);
  if (!connect) return undefined;
  const base = visit(operator, key, CONNECT, connect);
  const emit = ({ type, reason, message }: Event): void =>
    base.emit({ type, reason: reason.replace(APPLICATION.kind, CONNECT.kind), message: inConnectTerms(message) });
  return { ...base, emit, connect, app: asApplication(connect) };
}

/** One pass: observe, decide, store the status, carry out. It may be repeated, or cut off at any point. */
export async function reconcileApplication(operator: Operator, key: string): Promise<number | undefined> {
  const { all, forget } = operator.caches.pods(key);
  const pass = passOver(operator, key);
  const isWanted = pass && !pass.app.metadata.deletionTimestamp;
  if (!isWanted) operator.obstacles.delete(key);
  const requeueAt = isWanted ? await reconcileOne(pass, all) : undefined;
  forget();
  return requeueAt;
}
