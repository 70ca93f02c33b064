// The steps for a job's parameters, its result, and the runner.
import { isChosen } from "../../../spark/conf-layers.ts";
import { confMapName, RESULT_VARIABLE, RUNNER_DIR, RUNNER_INDEX_DIR } from "../../names-labels-and-paths.ts";
import { envPrefix } from "../../resolve/fields-to-spark-keys.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import { runnerEntries } from "../runner-files.ts";
import { mount, type Step, setEnv } from "./pod-builder.ts";

/** Each $ is doubled, since Kubernetes would expand $(NAME) in a variable or an argument, and halve $$. */
const unexpanded = (text: string): string => text.split("$").join("$$");

export const parameterVariables: Step = (pod, { parameters }) => {
  for (const [name, value] of Object.entries(parameters)) setEnv(pod, name, unexpanded(value));
};

/** A standalone executor gets a parameter from a setting. Spark trims those of the properties file, and not an argument. */
export const paddedParameters = ({ conf, parameters }: Resolved): string[] =>
  Object.keys(parameters)
    .flatMap((name) => conf.setting(envPrefix("executor") + name) ?? [])
    .filter((setting) => !isChosen(setting) && /^[^!-\uffff]|[^!-\uffff]$/.test(setting.value))
    .flatMap(({ key, value }) => ["--conf", `${key}=${unexpanded(value)}`]);

/** The kubelet copies this file into the pod's status as the container ends. */
export const resultFile: Step = (pod) =>
  setEnv(pod, RESULT_VARIABLE, pod.spark.terminationMessagePath || "/dev/termination-log");

export const runnerMounts: Step = (pod, app) => {
  if (!app.runner) return;
  const items = runnerEntries(app).map(({ key, path }) => ({ key, path }));
  mount(pod, { name: "firesteel-runner", configMap: { name: confMapName(app), items } }, { mountPath: RUNNER_DIR });
  const secret = app.runner.indexSecret;
  if (secret) mount(pod, { name: "python-index", secret }, { mountPath: RUNNER_INDEX_DIR, readOnly: true });
};
