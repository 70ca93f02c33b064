import { GROUP, type Kind } from "../api/manifest.ts";
import { Invalid } from "./errors.ts";

/** Finds a kind by its id, or by any name that kubectl takes for it. */
export function kindNamed(word: string, kinds: Kind[]): Kind {
  const wanted = word.toLowerCase().replace(`.${GROUP}`, "").replace(/s$/, "").replace(/^app$/, "application");
  const kind = kinds.find((each) => [each.id, each.kind.toLowerCase(), each.shortName].includes(wanted));
  if (!kind) throw new Invalid(`${word} is not a kind; write one of ${kinds.map(({ id }) => id).join(", ")}.`);
  return kind;
}
