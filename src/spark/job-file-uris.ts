export type Language = "java" | "python" | "r";

/** In place of a main file: the class is on the image's class path already. */
export const NO_MAIN_FILE = "spark-internal";

export const SCRIPT_RUNNERS = {
  python: "org.apache.spark.deploy.PythonRunner",
  r: "org.apache.spark.deploy.RRunner",
} as const;

/** The keys that list the other files of a job. */
export const FILE_LISTS = ["spark.jars", "spark.files", "spark.submit.pyFiles", "spark.archives"];

/** Spark goes by the file's ending alone. */
export function languageOf(mainFile: string): Language {
  if (mainFile.endsWith(".py")) return "python";
  return /\.[Rr]$/.test(mainFile) ? "r" : "java";
}

/** Whether spark-submit would look for the file on its own disk, and upload it. */
export const isLocalFile = (uri: string): boolean =>
  uri !== NO_MAIN_FILE && (/^file:/i.test(uri) || !/^[a-z][a-z0-9+.-]*:/i.test(uri));

export const splitList = (text: string): string[] =>
  text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
