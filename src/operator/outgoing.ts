// All free text leaves the operator through here: into status, events, alerts and its own log.
import { isFields } from "../api/conform.ts";
import { secretMasker } from "../render/secrets.ts";

/** The fields of status that hold sentences. Names, ids and reasons are left alone, since the state machine reads them. */
const SENTENCES = new Set([
  "message",
  "errorMessage",
  "logTail",
  "endpointProblem",
  "mainThreadFailure",
  "blockedAtEviction",
  "problem",
]);
/** Kueue's placement has the user's own keys, and is given to pods as it is. */
const PLACEMENT = "admission";

// oxlint-disable-next-line no-control-regex -- a log's colours are what it finds
const COLOURS = /\x1b\[[\d;]*[mK]/g;

/** The text of one pass over one object. */
export class Outgoing {
  readonly #sources: unknown[];
  /** Made at the first text, since most passes write none. */
  #masker: ((text: string) => string) | undefined;

  /** `sources` hold the credentials: the object's spec, and the administrator's defaults. */
  constructor(...sources: unknown[]) {
    this.#sources = sources;
  }

  include(source: unknown): void {
    this.#sources.push(source);
    this.#masker = undefined;
  }

  /** For a log, before any of it is cut out. */
  readonly mask = (text: string): string =>
    (this.#masker ??= secretMasker(...this.#sources))(text.replace(COLOURS, ""));

  /** kubectl and Airflow print what they get, so nothing that steers a terminal is left in it either. */
  readonly text = (text: string): string =>
    this.mask(text)
      .replace(/(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu, "?")
      .toWellFormed();

  status<T extends object>(status: T): T {
    const visit = (value: unknown, isSentence: boolean): unknown => {
      if (typeof value === "string") return isSentence ? this.text(value) : value;
      if (Array.isArray(value)) return value.map((item) => visit(item, false));
      if (!isFields(value)) return value;
      const fields = Object.entries(value).map(([field, inner]) => {
        // A schedule's own `reason` is a sentence, as in Kubeflow.
        const isSchedules = field === "reason" && value === status;
        return [field, field === PLACEMENT ? inner : visit(inner, isSchedules || SENTENCES.has(field))];
      });
      return Object.fromEntries(fields) as unknown;
    };
    return visit(status, false) as T;
  }
}
