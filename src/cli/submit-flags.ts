import { type Command, InvalidArgumentError, Option } from "commander";
import project from "../../package.json" with { type: "json" };
import { ENGINES, type Engine } from "../api/firesteel-spec.ts";
import { isLabelValue, isSubdomain } from "../api/names.ts";
import { K8S } from "../spark/conf-layers.ts";
import { MIB, parseSize } from "../spark/units.ts";
import { KEYED_FLAGS } from "../submit/flags.ts";
import { DEFAULT_UPLOAD_CAP } from "../submit/uploads.ts";
import type { ClusterFlags } from "./cluster-flags.ts";
import { addPair, parameterOption, parseCount, parseTime } from "./flags.ts";
import { saveNotebookOption } from "./save-notebook.ts";

export interface SubmitFlags extends ClusterFlags {
  class?: string;
  proxyUser?: string;
  conf?: [string, string][];
  propertiesFile?: string;
  extraPropertiesFile?: string[];
  loadSparkDefaults?: boolean;
  verbose?: boolean;
  status?: string;
  kill?: string;
  image?: string;
  engine?: Engine;
  driverOnly?: boolean;
  on?: string;
  serviceAccount?: string;
  kueueQueue?: string;
  param?: Record<string, string>;
  requirements?: string[];
  indexUrl?: string;
  indexSecret?: string;
  maxRows?: number;
  notebookFormat?: "jupyter" | "databricks";
  filename?: string;
  dryRun?: boolean;
  output?: string;
  wait: boolean;
  saveNotebook?: string;
  schedule?: string;
  ttl?: number | "never";
  uploadCap: number;
}

const addFile = (file: string, earlier: string[] = []): string[] => [...earlier, file];

function parseQueue(text: string): string {
  if (!isSubdomain(text) || !isLabelValue(text))
    throw new InvalidArgumentError("Write a LocalQueue's name: up to 63 lower-case letters, digits, dashes and dots.");
  return text;
}

function parseCap(text: string): number {
  const bytes = parseSize(text, MIB);
  if (bytes === undefined) throw new InvalidArgumentError("Write a size, such as 200m.");
  return bytes;
}

/** The value of each of spark-submit's flags that stands for a Spark setting. */
export function keyedFlagsOf(flags: SubmitFlags): Record<string, string | undefined> {
  const given = flags as unknown as Record<string, string | true | undefined>;
  return Object.fromEntries(
    KEYED_FLAGS.map(({ flag }) => [flag, given[new Option(`--${flag}`).attributeName()]?.toString()]),
  );
}

/** The `--conf` pairs, and then Firesteel's own flags that stand for a Spark setting, so that those flags win. */
export function confOf({ conf = [], image, serviceAccount }: SubmitFlags): [string, string][] {
  const own = { [`${K8S}.container.image`]: image, [`${K8S}.authenticate.driver.serviceAccountName`]: serviceAccount };
  return [...conf, ...Object.entries(own).filter((entry): entry is [string, string] => entry[1] !== undefined)];
}

export function submitFlags(command: Command): void {
  command.optionsGroup("spark-submit's flags:").option("--class <name>", "the main class, for Java and Scala");
  for (const { flag, value, help, key, isConf } of KEYED_FLAGS) {
    const option = new Option(value ? `--${flag} <${value}>` : `--${flag}`, help).hideHelp(flag === "remote");
    command.addOption(option);
    if (isConf)
      command.on("option:conf", (text: string) => {
        if (text.startsWith(`${key}=`)) command.setOptionValue(option.attributeName(), undefined);
      });
  }
  command
    .option("--proxy-user <name>", "the user to impersonate towards Hadoop")
    .option("-c, --conf <key=value>", "a Spark setting (repeatable)", addPair)
    .option("--properties-file <file>", "settings, in place of spark-defaults.conf")
    .option("--extra-properties-file <file>", "more, which win over those (repeatable)", addFile)
    .option("--load-spark-defaults", "read spark-defaults.conf all the same")
    .option("-v, --verbose", "print each setting with its source")
    .option("--status <id>", "show a job, as [NAMESPACE:]NAME of it or its driver; * may end it")
    .option("--kill <id>", "delete such a job")
    .version(`Firesteel ${project.version}`, "--version")
    .optionsGroup("Firesteel's flags:")
    .option("--image <name>", "the Spark image")
    .addOption(new Option("--engine <name>", "what runs SQL; comet needs an image with Comet's jar").choices(ENGINES))
    .option("--driver-only", "start no executors, and run a task on each of the driver's cores")
    .option("--on <name>", "run on this Connect server or standalone cluster: NAME, connect/NAME or cluster/NAME")
    .option("--service-account <name>", "the driver's account")
    .option("--kueue-queue <name>", "wait in this LocalQueue of Kueue, with the fields that it counts", parseQueue)
    .addOption(parameterOption())
    .option("--requirements <file>", "Python packages to install, as for pip (repeatable)", addFile)
    .option("--index-url <url>", "their index")
    .option("--index-secret <name>", "a Secret with its url, username, password or ca.crt")
    .addOption(
      new Option(
        "--notebook-format <format>",
        "for a notebook that is not on this disk and does not end in .ipynb",
      ).choices(["jupyter", "databricks"]),
    )
    .option("--max-rows <count>", "how many rows a table of a notebook or SQL shows (default: 100)", parseCount)
    .option("-f, --filename <file>", "a manifest, in place of a main file; - is standard input")
    .option("--dry-run", "print the manifest, and change nothing; needs no cluster")
    .addOption(
      new Option("-o, --output <format>", "print the object, and do not wait").choices(["yaml", "json", "name"]),
    )
    .option("--no-wait", "return once it is created")
    .addOption(saveNotebookOption())
    .option("--schedule <cron>", "make a schedule of it")
    .option("--ttl <time>", "delete it this long after its end, or never (default: 24h if it has uploads)", (text) =>
      text === "never" ? text : parseTime(text),
    )
    .addOption(
      new Option("--upload-cap <size>", "the most that the namespace's uploads may come to")
        .argParser(parseCap)
        .default(DEFAULT_UPLOAD_CAP, "100m")
        .env("FIRESTEEL_UPLOAD_CAP"),
    );
}
