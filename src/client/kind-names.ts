// What the three kinds are called on the command line.
import { APPLICATION } from "../api/application.ts";
import { GROUP, type Kind } from "../api/manifest.ts";
import { SCHEDULE } from "../api/schedule.ts";
import { KINDS } from "../controllers/kinds.ts";

export const wordFor = (kind: Kind): string =>
  kind === APPLICATION ? "application" : kind === SCHEDULE ? "schedule" : "connect";

/** By our word, or by any that kubectl takes. */
export function kindNamed(word: string): Kind {
  const wanted = word.toLowerCase().replace(`.${GROUP}`, "").replace(/s$/, "").replace(/^app$/, "application");
  const kind = KINDS.find((each) => [wordFor(each), each.kind.toLowerCase(), each.shortName].includes(wanted));
  if (!kind) throw new Error(`${word} is not a kind; write one of ${KINDS.map(wordFor).join(", ")}.`);
  return kind;
}
