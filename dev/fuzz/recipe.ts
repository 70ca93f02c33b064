// Inputs that can be made at any size, so that the work on them can be compared.
import { createHash } from "node:crypto";

/** The input at a scale from 0 to 1, where 1 is just within the limits. */
export type Recipe<T> = (scale: number) => T;

/** The same seed gives the same choices on any machine. */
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

  /** From `least` to `most` of them, joined. */
  some(words: readonly string[], least: number, most: number): string {
    return Array.from({ length: least + this.below(most - least + 1) }, () => this.pick(words)).join("");
  }
}

/** Stands for the number of a repetition, or of an item in a list. */
export const COUNTER = "§";

/** A few words, a few more that are repeated up to `length`, and an end. Slow matching comes from such texts. */
export function pumped(dice: Dice, words: readonly string[], length: number): Recipe<string> {
  const [start, unit, end] = [dice.some(words, 0, 3), dice.some(words, 1, 3), dice.some(words, 0, 2)];
  return (scale) => {
    let text = start;
    for (let count = 0; text.length < length * scale; count++) text += unit.replaceAll(COUNTER, String(count));
    return text + end;
  };
}
