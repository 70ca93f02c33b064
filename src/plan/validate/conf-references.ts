// Settings that name a variable or a file which Spark will not find.

import { type Finding, warning } from "../../api/finding.ts";
import { K8S, type Setting } from "../../spark/conf-layers.ts";
import { FILE_LISTS, splitList } from "../../spark/job-file-uris.ts";
import { isAtLeast } from "../../spark/version.ts";
import { sparkContainerOf } from "../build/pod/pod-builder.ts";
import { declaredVariables } from "../build/pod/spark-keys-to-pod.ts";
import { workingFolderOf } from "../build/pod/writable-folders.ts";
import { CONF_DIR, PROPERTIES_FILE } from "../names-labels-and-paths.ts";
import { type CheckInput, pathOf, written } from "./check.ts";

/** Kubernetes fills in `$(VAR)` in a variable or a mount, and executors get their JVM's options as variables. */
const ENDS_IN_POD = /Env\.|^spark\.executor\.\w+JavaOptions$|\.subPathExpr$|\.annotation\./;
const IN_CONF_DIR = new RegExp(`(?<![\\w/])(?:(?:local|file):/{0,2})?${CONF_DIR}/([\\w.-]+)`);

/** Spark's conf folder is a volume, which hides the files that the image has there. */
function hiddenFileTest({ roles: { driver }, sparkConfigMap, confFiles }: CheckInput): (name: string) => boolean {
  const mounts = [
    ...(driver.fields.volumeMounts ?? []),
    ...(sparkContainerOf(driver.template, "driver")?.volumeMounts ?? []),
  ];
  const mounted = new Set(mounts.map(({ mountPath }) => mountPath));
  return (name) => {
    if (name === PROPERTIES_FILE || mounted.has(`${CONF_DIR}/${name}`)) return false;
    return !sparkConfigMap || (!!confFiles && !Object.hasOwn(confFiles, name));
  };
}

/** From 3.4 the driver copies a job's files into its working folder, and first deletes any file of the same name there. */
function* checkWorkingFolder({ conf, main, roles: { driver }, sparkVersion }: CheckInput): Iterable<Finding> {
  if (!isAtLeast(sparkVersion, 3, 4)) return;
  const folder = workingFolderOf(sparkContainerOf(driver.template, "driver"));
  const isInFolder = (uri: string): boolean => /^local:\/*(\/[^/#][^#]*)\/[^/#]+$/.exec(uri)?.[1] === folder;
  const lists = FILE_LISTS.flatMap((key) => {
    const setting = written(conf, key);
    return setting ? [{ key, uris: splitList(setting.value), path: pathOf(setting) }] : [];
  });
  const jar = {
    key: "spark.jars",
    uris: main.language === "java" ? [main.file] : [],
    path: ["spec", "mainApplicationFile"],
  };
  const keepsJars = conf
    .list(`${K8S}.jars.avoidDownloadSchemes`)
    .some((scheme) => scheme === "local" || scheme === "*");
  for (const { key, uris, path } of [jar, ...lists]) {
    if (!uris.some(isInFolder) || (key === "spark.jars" && keepsJars)) continue;
    const problem = `names a file in ${folder}, which Spark deletes as it copies the file onto itself`;
    yield warning("conflict", path, problem, "keep it in another folder of the image");
  }
}

/** `$(NAME)`, `${NAME}` and `$NAME`, but not Spark's `${env:NAME}` or Hadoop's `${env.NAME}`. */
const VARIABLE = /\$(?:\((\w+)\)|\{(\w+)\}|(\w+))/g;

function variableFix({ profile }: CheckInput, key: string, name: string): string {
  if (profile.passesSettingsAsArguments) return `write $(${name})`;
  if (key.startsWith("spark.hadoop.")) return `write \${env.${name}}, which Hadoop fills in`;
  return `write \${env:${name}} for a key of Spark's own, or read the variable in the job`;
}

function* checkVariables(app: CheckInput, settings: Setting[]): Iterable<Finding> {
  const { fields, template } = app.roles.driver;
  const variables = new Set(declaredVariables(app, "driver", template));
  const hasEnvFrom = !!(fields.envFrom ?? sparkContainerOf(template, "driver")?.envFrom)?.length;
  const isUnfilled = ([, inParentheses, inBraces, bare = ""]: RegExpExecArray): boolean => {
    if (!inParentheses) return variables.has(inBraces ?? bare);
    if (app.profile.passesSettingsAsArguments) return false;
    // The names that envFrom brings are unknown, so any name in capitals counts.
    return variables.has(inParentheses) || (hasEnvFrom && /^[A-Z][A-Z0-9_]+$/.test(inParentheses));
  };
  for (const { key, value, path } of settings) {
    if (!path || ENDS_IN_POD.test(key)) continue;
    const name = [...value.matchAll(VARIABLE)].find(isUnfilled)?.slice(1).find(Boolean);
    if (!name) continue;
    const problem = `names the variable ${name} in a form that nothing fills in`;
    yield warning("no-effect", path, problem, variableFix(app, key, name));
  }
}

export function* checkConfReferences(app: CheckInput): Iterable<Finding> {
  const settings = app.conf.history().flatMap(({ key }) => written(app.conf, key) ?? []);
  yield* checkWorkingFolder(app);
  yield* checkVariables(app, settings);
  const fields = [
    { value: app.main.file, path: ["spec", "mainApplicationFile"] },
    ...app.main.args.map((value, at) => ({ value, path: ["spec", "arguments", at] })),
    ...(["configFile", "jmxExporterJar"] as const).map((field) => ({
      value: app.spec.monitoring?.prometheus?.[field] ?? "",
      path: ["spec", "monitoring", "prometheus", field],
    })),
  ];
  const isHidden = hiddenFileTest(app);
  for (const { value, path } of [...settings, ...fields]) {
    const [, file] = IN_CONF_DIR.exec(value) ?? [];
    if (!path || !file || !isHidden(file)) continue;
    const problem = `names ${file} in ${CONF_DIR}, where a volume hides what the image has`;
    yield warning("conflict", path, problem, "put the file in sparkConfigMap, or elsewhere in the image");
  }
}
