// The runner's Python and its job.json. They come with each attempt, so that any Spark image can run them.
import { APPLICATION } from "../../api/application.ts";
import { sessionIdOf } from "../../api/attempt-ids.ts";
import { EXECUTED_NOTEBOOK, notebookMapNames } from "../../api/executed-notebook.ts";
import { trimSlashes } from "../names-labels-and-paths.ts";
import type { Resolved } from "../resolve/resolved.ts";
import { isConnectClient, sessionSettings } from "../resolve/run-on.ts";
import type { RunnerJob } from "../resolve/runner.ts";
import RUNNER_FILES from "../runner-files.generated.json" with { type: "json" };

/** The files by their paths in the runner's folder. `output` says where an executed notebook is kept. */
export const runnerFiles = (job: RunnerJob, output: object, connect?: object): Record<string, string> => ({
  ...RUNNER_FILES,
  "job.json": JSON.stringify({ ...job, output, connect }),
});

function notebookOutput({ metadata, attempt, runner }: Resolved): object {
  const { key, partsAnnotation, ownerLabel, runLabel, maxAttempts } = EXECUTED_NOTEBOOK;
  const { name, namespace, uid } = metadata;
  const owner = { apiVersion: APPLICATION.apiVersion, kind: APPLICATION.kind, name, uid };
  const oldestKept = attempt.run - maxAttempts + 1;
  return {
    url: runner?.outputURL && `${trimSlashes(runner.outputURL)}/${name}-${attempt.run}-${attempt.nameSuffix}.ipynb`,
    configMaps: {
      names: notebookMapNames(metadata, attempt.run),
      key,
      partsAnnotation,
      metadata: { labels: { [ownerLabel]: uid, [runLabel]: String(attempt.run) }, ownerReferences: [owner] },
      path: `/api/v1/namespaces/${namespace}/configmaps`,
      expired: oldestKept > 1 ? `${ownerLabel}=${uid},${runLabel}<${oldestKept}` : "",
    },
  };
}

/** An attempt releases the sessions of this many run numbers before its own, in case their pods were killed outright. */
const EARLIER_SESSIONS = 10;

function connectSession(app: Resolved): object | undefined {
  const { metadata, attempt, conf, runOn } = app;
  if (!isConnectClient(app)) return undefined;
  const earlier = Array.from({ length: Math.min(attempt.run - 1, EARLIER_SESSIONS) }, (_, at) => attempt.run - 1 - at);
  return {
    server: runOn?.name,
    address: runOn?.address,
    userID: "firesteel",
    sessionID: sessionIdOf(metadata.uid, attempt.run),
    earlierSessionIDs: earlier.map((run) => sessionIdOf(metadata.uid, run)),
    conf: Object.fromEntries(sessionSettings(conf).map(({ key, value }) => [key, value.trim()])),
    pyFiles: conf.list("spark.submit.pyFiles"),
    files: conf.list("spark.files"),
    archives: conf.list("spark.archives"),
    jars: conf.list("spark.jars"),
  };
}

/** Each file under its key in the attempt's ConfigMap, where a key may have no slash. */
export function runnerEntries(app: Resolved): { key: string; path: string; text: string }[] {
  const files = app.runner ? runnerFiles(app.runner.job, notebookOutput(app), connectSession(app)) : {};
  return Object.entries(files).map(([path, text]) => ({ key: `runner.${path.split("/").at(-1)}`, path, text }));
}
