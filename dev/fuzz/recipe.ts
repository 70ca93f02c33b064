// Inputs that can be generated at any size, so that the cost of a small and a large one can be compared.
import { createHash } from "node:crypto";

/** The input at a scale from 0 to 1, where 1 is just within the limits. */
export type Recipe<T> = (scale: number) => T;

/** A seeded random generator: the same seed gives the same choices on any machine. */
export class Dice {
  #state: string;

  constructor(seed: string) {
    this.#state = seed;
  }

  below(bound: number): number {
    this.#state = createHash("md5").update(this.#state).digest("hex");
    return Number.parseInt(this.#state.slice(0, 8), 16) % bound;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)] as T;
  }

  /** Joins between `min` and `max` random words. */
  some(words: readonly string[], min: number, max: number): string {
    return Array.from({ length: min + this.below(max - min + 1) }, () => this.pick(words)).join("");
  }
}

/** A placeholder that is replaced with the index of a repetition, or of a list item. */
export const COUNTER = "§";

/** A prefix, a part that is repeated up to `length`, and a suffix. Texts of this shape make regexes backtrack. */
export function pumped(dice: Dice, words: readonly string[], length: number): Recipe<string> {
  const [start, unit, end] = [dice.some(words, 0, 3), dice.some(words, 1, 3), dice.some(words, 0, 2)];
  return (scale) => {
    let text = start;
    for (let count = 0; text.length < length * scale; count++) text += unit.replaceAll(COUNTER, String(count));
    return text + end;
  };
}
