import { isError } from "../../api/finding.ts";
import type { Located } from "../input/manifests.ts";
import { reportFindings } from "./print.ts";

/** Findings have been printed, and there is nothing to add. */
class Reported extends Error {}

/** Prints the findings, and ends the command if any is an error. */
export function stopOnError(findings: Located[]): void {
  reportFindings(process.stderr, findings);
  if (findings.some(isError)) throw new Reported();
}

/** The next step, by the API server's code, where 0 is no answer. */
const NEXT_STEPS: Record<number, string> = {
  0: "check the cluster's address with --context and --kubeconfig",
  401: "log in to the cluster again",
  403: "ask the cluster's administrator, or name another namespace with -n",
  409: "try again",
};

/** One sentence, with the next step. The client's own errors have one; the API server's get theirs here. */
export function sentenceFor(error: unknown): string | undefined {
  if (error instanceof Reported) return undefined;
  if (!(error instanceof Error)) return String(error);
  if (!("reason" in error && "code" in error && typeof error.code === "number" && error.code >= 0))
    return error.message;
  const message = error.message.replace(/\s+/g, " ").replace(/\.? ?$/, "");
  const opening = error.code === 0 ? message.replace(/^the/, "The") : `The cluster says: ${message}`;
  return `${opening}; ${NEXT_STEPS[error.code] ?? "`firesteel doctor` checks the installation"}.`;
}
