// Whether the runner starts a job in its driver, and what it is told. runner/firesteel_runner/job.py reads these fields.
import type { Spec } from "../../api/application-spec.ts";
import { languageOf, SCRIPT_RUNNERS } from "../../spark/job-file-uris.ts";
import { RUNNER_INDEX_DIR } from "../names-labels-and-paths.ts";
import type { RenderSettings } from "../operator-settings.ts";

export type MainFormat = "jupyter" | "databricks" | "sql" | "script";

export interface RunnerJob {
  format: MainFormat;
  parameters: Record<string, string>;
  requirements: string[];
  constraints: string[];
  inlineMetadata: boolean;
  index: { url?: string; defaultURL?: string; secretFolder?: string };
  files: Record<string, string>;
  maxRows: number;
}

export interface Runner {
  job: RunnerJob;
  /** The administrator's Secret is optional, since a namespace that lacks it may have jobs that install nothing. */
  indexSecret?: { secretName: string; optional?: true };
  outputURL?: string;
}

const DEFAULT_MAX_ROWS = 100;

/** A stored spec may be invalid, and so have no main file. */
type MainFields = Partial<Pick<Spec, "mainApplicationFile" | "mainClass" | "firesteel">>;

/** What the main file is, as far as the manifest tells. Undefined for a jar and for R. */
export function mainFormatOf({ mainApplicationFile, mainClass, firesteel }: MainFields): MainFormat | undefined {
  const file = mainApplicationFile?.trim() ?? "";
  const isPython = languageOf(file) === "python";
  // With a main class, Spark takes a file of any other ending for a jar.
  if (!isPython && mainClass?.trim() && mainClass.trim() !== SCRIPT_RUNNERS.python) return undefined;
  const ending = /\.(ipynb|sql)$/i.exec(file.replace(/^(https?:[^?]*)\?.*/s, "$1"))?.[1]?.toLowerCase();
  if (firesteel?.notebook?.format) return firesteel.notebook.format;
  if (ending) return ending === "sql" ? "sql" : "jupyter";
  return isPython ? "script" : undefined;
}

/** A job that names its own index never gets the administrator's Secret, whose login is for another index. */
function indexOf(
  { indexURL: url, indexSecret: own }: NonNullable<Spec["firesteel"]>["python"] = {},
  defaults: RenderSettings["pythonIndex"] = {},
): Pick<Runner, "indexSecret"> & { index: RunnerJob["index"] } {
  const byDefault = !url && defaults.secret ? ({ secretName: defaults.secret, optional: true } as const) : undefined;
  const indexSecret = own ? { secretName: own } : byDefault;
  return { indexSecret, index: { url, defaultURL: defaults.url, secretFolder: indexSecret && RUNNER_INDEX_DIR } };
}

/** Whether the manifest itself says so. The runner may also find a notebook in a script or a SQL file. */
export const namesNotebook = (spec: MainFields): boolean => /jupyter|databricks/.test(mainFormatOf(spec) ?? "");

const hasFields = (fields: object = {}): boolean => Object.values(fields).some((value) => value !== undefined);

/**
 * A script whose manifest has none of these fields goes straight to Spark. Only its content could show inline metadata
 * or a notebook's cells, and acting on those would change what an existing manifest does. A Connect client has no Spark to go to.
 */
const scriptNeedsRunner = ({ firesteel: { runOn, parameters, python, notebook } = {} }: MainFields): boolean =>
  runOn?.kind === "SparkConnect" || [parameters, python, notebook].some(hasFields);

export function resolveRunner(spec: MainFields, defaults?: RenderSettings["pythonIndex"]): Runner | undefined {
  const format = mainFormatOf(spec);
  const { parameters = {}, python = {}, notebook = {}, maxRows = DEFAULT_MAX_ROWS } = spec.firesteel ?? {};
  if (!format || (format === "script" && !scriptNeedsRunner(spec))) return undefined;
  const { requirements = [], constraints = [], inlineMetadata = true } = python;
  const { index, indexSecret } = indexOf(python, defaults);
  return {
    job: { format, parameters, requirements, constraints, inlineMetadata, index, files: notebook.files ?? {}, maxRows },
    indexSecret,
    outputURL: notebook.outputURL,
  };
}
