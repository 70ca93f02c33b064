import { MASK, maskText } from "../spark/redaction.ts";

/** Where a job runs. With neither field, that is the cluster of the current context. */
export interface Master {
  local?: string;
  server?: string;
}

const OTHER_MANAGERS: [RegExp, string][] = [
  [/^yarn/, "YARN"],
  [/^mesos:/, "Mesos"],
  [/^spark:/, "a standalone cluster"],
];

const shellWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** The same command line for Kubernetes. `options` are the words before the main file, and `rest` the others. */
function lineForKubernetes(options: string[], rest: string[]): string {
  const isMaster = (word = ""): boolean => /^--master(=|$)/.test(word);
  const kept = options.filter((word, at) => !isMaster(word) && options[at - 1] !== "--master");
  const image = options.some((word) => /container\.image=|^--image/.test(word)) ? [] : ["--image", "IMAGE"];
  return ["--master", "k8s", ...image, ...kept, ...rest].map((word) => shellWord(maskText(word))).join(" ");
}

export function readMaster(master: string, line: { command: string; options: string[]; rest: string[] }): Master {
  if (/^local(\[([1-9]\d*|\*)(\s*,\s*\d+)?\])?$/.test(master)) return { local: master };
  if (/^k8s(:\/\/)?$/.test(master)) return {};
  if (master.startsWith("k8s://")) return { server: master.slice(6).replace(/^(?!https?:\/\/)/, "https://") };
  const [, manager] = OTHER_MANAGERS.find(([pattern]) => pattern.test(master)) ?? [];
  if (!manager)
    throw new Error(
      `The master ${master} is not known; write k8s, k8s://URL, local, local[K], local[K,F] or local[*].`,
    );
  const words = lineForKubernetes(line.options, line.rest);
  const orOn = master.startsWith("spark:") ? "for a SparkCluster write --on NAME, or else " : "";
  throw new Error(
    `The master ${master} is ${manager}, and Firesteel runs jobs on Kubernetes; ${orOn}${words.includes(MASK) ? "put back what is masked, and " : ""}use: ${line.command} ${words}`,
  );
}
