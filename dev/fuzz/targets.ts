// The parsers of what a team can write, each with a way to make its inputs.
import { APPLICATION, type StoredApplication } from "../../src/api/application.ts";
import { attemptOf } from "../../src/api/attempt-ids.ts";
import { CLUSTER } from "../../src/api/cluster.ts";
import { CONNECT } from "../../src/api/connect.ts";
import { summarize } from "../../src/api/finding.ts";
import { SCHEDULE } from "../../src/api/schedule.ts";
import { LIMITS } from "../../src/api/size-limits.ts";
import { Unreadable } from "../../src/cli/input/files-folders-stdin.ts";
import { parseDocuments } from "../../src/cli/input/yaml.ts";
import { toWorkload } from "../../src/controllers/application/workload.ts";
import { planCluster } from "../../src/controllers/cluster/plan.ts";
import { planConnect } from "../../src/controllers/connect/plan.ts";
import { parseCronSchedule } from "../../src/controllers/schedule/cron.ts";
import { planSchedule } from "../../src/controllers/schedule/plan.ts";
import { explain } from "../../src/plan/explain.ts";
import { DEFAULT_SETTINGS, type RenderContext } from "../../src/plan/operator-settings.ts";
import { plan } from "../../src/plan/plan.ts";
import { Redactor } from "../../src/runtime/redactor.ts";
import { formatProperties, parseProperties } from "../../src/spark/properties.ts";
import { decide } from "../../src/workload/decide.ts";
import { diagnoseDeadMainThread } from "../../src/workload/diagnose/dead-main-thread.ts";
import { diagnoseDriverFailure } from "../../src/workload/diagnose/driver-failure.ts";
import { diagnoseExecutorFailure } from "../../src/workload/diagnose/executor-failure.ts";
import { lastLines } from "../../src/workload/diagnose/find-exception-in-log.ts";
import { diagnoseNoExecutors } from "../../src/workload/diagnose/no-executors.ts";
import { diagnoseRefusals } from "../../src/workload/diagnose/refused-requests.ts";
import { findReleasedExecutors } from "../../src/workload/diagnose/released-executors.ts";
import { viewPod } from "../../src/workload/pod-view.ts";
import { manifestOf } from "./manifests.ts";
import { type Dice, pumped, type Recipe } from "./recipe.ts";
import { CREDENTIALS, CRON, KEY_GROUPS, LOG_LINES, LOG_WORDS, PROPERTIES, YAML } from "./words.ts";

/** One input, ready to be worked on. */
export interface Case {
  input: unknown;
  work: () => unknown;
}

export type Target = (dice: Dice) => Recipe<Case>;

const TEXT = 200_000;
const NOW = Date.UTC(2026, 2, 29);
const CONTEXT: RenderContext = {
  attempt: attemptOf("uid", 1, "hash"),
  settings: {
    ...DEFAULT_SETTINGS,
    networkPeers: [],
    ingress: { urlFormat: "spark.test/{{$appNamespace}}/{{$appName}}" },
  },
};

const caseOf =
  <T>(recipe: Recipe<T>, use: (input: T) => unknown): Recipe<Case> =>
  (scale) => {
    // As it comes over the wire, and so with its texts laid out flat.
    const input = JSON.parse(JSON.stringify(recipe(scale))) as T;
    return { input, work: () => use(input) };
  };

const manifest: Target = (dice) => {
  const [kind, planKind] = dice.pick([
    [APPLICATION, plan],
    [APPLICATION, plan],
    [SCHEDULE, planSchedule],
    [CONNECT, planConnect],
    [CLUSTER, planCluster],
  ] as const);
  return caseOf(manifestOf(dice, kind), (document) => {
    const { findings, resolved, rendered, ...own } = planKind(document, CONTEXT);
    new Redactor(document.spec).text(summarize(findings));
    if (!resolved) return own.explain && JSON.stringify([own.objects, own.explain()]);
    // Only what has the schema's types reaches the state machine, since the API server refuses the rest.
    if (kind === APPLICATION)
      decide(toWorkload(document as StoredApplication), { pods: [], podWarningOf: () => undefined }, NOW);
    return JSON.stringify([rendered, explain(resolved)]);
  });
};

const yaml: Target = (dice) =>
  caseOf(pumped(dice, YAML, TEXT / 4), (text) => {
    try {
      parseDocuments(text);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
  });

const cron: Target = (dice) => {
  const [line, zone] = [
    pumped(dice, CRON, dice.pick([1, 8, LIMITS.scheduleLength])),
    dice.pick(["", "Australia/Lord_Howe"]),
  ];
  const rest = dice.pick(["", " * * * *", " 2 * 3 sun"]);
  return caseOf(line, (text) => {
    const cron = parseCronSchedule(text + rest, zone, "UTC");
    if ("next" in cron) cron.latest(cron.next(NOW), NOW + 1e11);
  });
};

const properties: Target = (dice) => {
  const lines = dice.pick(KEY_GROUPS).map((key) => `${key}=/v§\n`);
  const spec = { image: "spark", mainApplicationFile: "local:///job.py", sparkConfigMap: "conf" };
  return caseOf(pumped(dice, dice.below(3) ? PROPERTIES : lines, TEXT), (text) => {
    formatProperties(parseProperties(text));
    plan({ metadata: { name: "job" }, spec }, { ...CONTEXT, confFiles: { "spark-defaults.conf": text } });
  });
};

const log: Target = (dice) => {
  const [text, password] = [
    pumped(dice, dice.pick([LOG_LINES, LOG_WORDS, CREDENTIALS]), TEXT),
    pumped(dice, CREDENTIALS, dice.pick([8, TEXT])),
  ];
  const code = dice.pick([1, 1, 52]);
  const pod = { ...viewPod({ metadata: { name: "job-exec-1" } }), exit: { container: "spark", code } };
  return caseOf(
    (scale) => ({ text: text(scale), password: password(scale) }),
    (input) => {
      const masked = new Redactor({ password: input.password }).mask(input.text);
      diagnoseDriverFailure("job-driver", pod, masked, diagnoseExecutorFailure(pod, masked, masked));
      diagnoseRefusals([{ what: "driver pod", code: 403, message: input.text }]);
      return [
        diagnoseDeadMainThread(masked, false),
        diagnoseNoExecutors(masked),
        findReleasedExecutors(masked),
        lastLines(masked),
      ];
    },
  );
};

export const TARGETS = { manifest, yaml, cron, properties, log };
