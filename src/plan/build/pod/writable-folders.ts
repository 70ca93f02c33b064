// The folders that Spark writes to, which a read-only root forbids.
import type { V1Container } from "@kubernetes/client-node";
import type { Role } from "../../../api/pod-spec.ts";
import { FILE_LISTS } from "../../../spark/job-file-uris.ts";
import { confVolumes } from "../../../spark/volumes.ts";
import type { Resolved } from "../../resolve/resolved.ts";
import { mount, type Step } from "./pod-builder.ts";

/** The default is the working folder of Apache's images and of Firesteel's. */
export const workingFolderOf = (spark: V1Container | undefined): string =>
  (spark?.workingDir ?? "/opt/spark/work-dir").replace(/\/$/, "");

function isReadOnly({ conf }: Resolved, role: Role, spark: V1Container, folder: string): boolean {
  if (!spark.securityContext?.readOnlyRootFilesystem) return false;
  const mounted = [
    ...(spark.volumeMounts ?? []).map(({ mountPath }) => mountPath),
    ...confVolumes(conf, role).map(({ values }) => values["mount.path"] ?? ""),
    ...conf.list("spark.local.dir"),
  ];
  const inside = `${folder}/`;
  return !mounted.some((path) => inside.startsWith(path.replace(/\/?$/, "/")));
}

/** Spark copies a job's jars, files and Python packages into the working folder of each pod. */
export const lacksWorkingFolder = (app: Resolved, role: Role, spark: V1Container): boolean =>
  (!!app.runner || FILE_LISTS.some((key) => app.conf.get(key))) && isReadOnly(app, role, spark, workingFolderOf(spark));

export const writableFolders: Step = (pod, app) => {
  const { conf, main } = app;
  const hasOwnTmp = conf.get(`spark.${pod.role}.extraJavaOptions`)?.includes("-Djava.io.tmpdir=");
  if (!hasOwnTmp && isReadOnly(app, pod.role, pod.spark, "/tmp"))
    mount(pod, { name: "spark-tmp", emptyDir: {} }, { mountPath: "/tmp" });
  // A server's clients may send its executors files at any time.
  const mayGetFiles = pod.role === "executor" && app.profile.clientPorts.length > 0;
  const isUnwritable = isReadOnly(app, pod.role, pod.spark, workingFolderOf(pod.spark));
  if (!(mayGetFiles && isUnwritable) && !lacksWorkingFolder(app, pod.role, pod.spark)) return;
  // A volume would hide the image's files in that folder, so none is mounted if the job names one of those files.
  const mountPath = workingFolderOf(pod.spark);
  const named = [main.file, ...main.args, ...conf.settings().map(({ value }) => value)];
  const inside = `${mountPath}/`;
  if (!named.some((text) => text.includes(inside))) mount(pod, { name: "spark-work-dir", emptyDir: {} }, { mountPath });
};
