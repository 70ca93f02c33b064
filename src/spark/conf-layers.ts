import { splitList } from "./job-file-uris.ts";

/** Where a setting can come from, lowest first. */
const LAYERS = [
  "Spark's default",
  "Firesteel's default",
  "default pod template",
  "operator defaults",
  "runOn's server",
  "spark-defaults.conf",
  "sparkConf",
  "field",
  "raised after running out",
  "engine",
  "set by the operator",
  "the job's own code",
] as const;

export type Layer = (typeof LAYERS)[number];

export interface Source {
  layer: Layer;
  /** The field of the manifest that gave the setting, if any did. */
  path?: readonly (string | number)[];
}

export interface Setting extends Source {
  key: string;
  value: string;
}

export const K8S = "spark.kubernetes";

const rank = ({ layer }: Source): number => LAYERS.indexOf(layer);

/** Whether a person chose the setting: the application's author, or the operator's administrator. */
export const isChosen = ({ layer }: Source): boolean =>
  layer !== "Spark's default" &&
  layer !== "Firesteel's default" &&
  layer !== "engine" &&
  layer !== "set by the operator";

/** Spark properties in layers. The highest layer wins whatever the order of writing, and within one the last write. */
export class Conf {
  /** For each key, the winner first. */
  readonly #stacks = new Map<string, Setting[]>();
  readonly #withdrawn = new Map<string, Source>();

  set(key: string, value: string, source: Source): void {
    const stack = this.#stacks.get(key) ?? [];
    const below = stack.findIndex((setting) => rank(setting) <= rank(source));
    stack.splice(below < 0 ? stack.length : below, 0, { ...source, key, value });
    this.#stacks.set(key, stack);
  }

  /** Takes a key out of effect, because `by` settles the same thing in another way. */
  withdraw(key: string, by: Source): void {
    if (this.#stacks.has(key)) this.#withdrawn.set(key, by);
  }

  /** Writes the winning value in another form. The setting keeps its source. */
  rewrite(key: string, value: string): void {
    const winner = this.setting(key);
    if (winner) winner.value = value;
  }

  /** A copy, as it would be if one layer had set nothing. */
  without(layer: Layer): Conf {
    const copy = new Conf();
    for (const [key, stack] of this.#stacks) {
      const kept = stack.filter((setting) => setting.layer !== layer);
      if (kept.length > 0) copy.#stacks.set(key, kept);
    }
    for (const [key, by] of this.#withdrawn) copy.withdraw(key, by);
    return copy;
  }

  setting(key: string): Setting | undefined {
    return this.#withdrawn.has(key) ? undefined : this.#stacks.get(key)?.[0];
  }

  /** Every setting of a key, the highest layer first. */
  stack(key: string): readonly Setting[] {
    return this.#stacks.get(key) ?? [];
  }

  /** The first of these keys that has a value. Like Spark, it reads a value without the spaces around it. */
  get(...keys: string[]): string | undefined {
    return keys.map((key) => this.setting(key)?.value.trim()).find(Boolean);
  }

  isTrue(...keys: string[]): boolean {
    return this.get(...keys)?.toLowerCase() === "true";
  }

  list(key: string): string[] {
    return splitList(this.get(key) ?? "");
  }

  /** The settings that are in effect. */
  settings(): Setting[] {
    return [...this.#stacks.keys()].flatMap((key) => this.setting(key) ?? []);
  }

  /** The settings below a prefix, by the rest of their key. */
  under(prefix: string): [name: string, setting: Setting][] {
    const found: [string, Setting][] = [];
    // Most keys begin alike, so a character near the prefix's end rules them out sooner.
    const probe = prefix.length - 2;
    for (const key of this.#stacks.keys()) {
      const setting = key[probe] === prefix[probe] && key.startsWith(prefix) && this.setting(key);
      if (setting) found.push([key.slice(prefix.length), setting]);
    }
    return found;
  }

  valuesUnder(prefix: string): Record<string, string> {
    return Object.fromEntries(this.under(prefix).map(([name, { value }]) => [name, value]));
  }

  /** Every key with what decided it, and the settings that lost. A withdrawn key's winner has no value. */
  history(): { key: string; winner: Source & { value?: string }; losers: Setting[] }[] {
    return [...this.#stacks].flatMap(([key, stack]) => {
      const by = this.#withdrawn.get(key);
      const winner = by ?? stack[0];
      return winner ? [{ key, winner, losers: by ? stack : stack.slice(1) }] : [];
    });
  }
}
