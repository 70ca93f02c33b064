// Fails if a regular expression in the source can take more than linear time. recheck judges each one.
import { globSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { parseSync, Visitor } from "oxc-parser";
import { check } from "recheck";
import { inProject } from "./machine/paths.ts";

interface Found {
  place: string;
  source: string;
  flags: string;
}

/** recheck takes a trial that runs out of time for a slow one, and on a busy machine any may. It counts steps too. */
const BY_STEPS_ALONE = { timeout: null, seedingTimeout: null, incubationTimeout: null, attackTimeout: null };

const found: Found[] = [];
const problems: string[] = [];
/** The lines that say `new RegExp`. Their files are loaded, to see what they build. */
const builders: { file: string; place: string }[] = [];

const given = process.argv.slice(2);
for (const file of given.length > 0 ? given : globSync(inProject("src/**/*.ts"))) {
  const text = readFileSync(file, "utf8");
  const placeOf = (offset: number): string => `${file}:${text.slice(0, offset).split("\n").length}`;
  const noteBuilder = ({ callee, start }: { callee: object; start: number }): void => {
    if ("name" in callee && callee.name === "RegExp") builders.push({ file, place: placeOf(start) });
  };
  new Visitor({
    Literal(node) {
      if ("regex" in node)
        found.push({ place: placeOf(node.start), source: node.regex.pattern, flags: node.regex.flags });
    },
    NewExpression: noteBuilder,
    CallExpression: noteBuilder,
  }).visit(parseSync(file, text).program);
}

const Plain = RegExp;
globalThis.RegExp = new Proxy(Plain, {
  construct(_, args: [string, string?]) {
    const made = new Plain(...args);
    const caller = new Error().stack?.split("\n")[2];
    const builder = builders.find(({ place }) => caller?.includes(`${place}:`));
    if (builder) found.push({ place: builder.place, source: made.source, flags: made.flags });
    return made;
  },
});
for (const { file } of builders) await import(file);
globalThis.RegExp = Plain;
for (const { place } of builders.filter((builder) => !found.some((each) => each.place === builder.place)))
  problems.push(`${place}: builds its expression later, where it cannot be checked; build it as the file loads`);

const distinct = new Map(found.map((each) => [`/${each.source}/${each.flags}`, each]));
const waiting = distinct.entries();
async function judge(): Promise<void> {
  for (const [shown, { place, source, flags }] of waiting) {
    const verdict = await check(source, flags.replace("d", ""), BY_STEPS_ALONE);
    if (verdict.status === "vulnerable")
      problems.push(`${place}: ${shown} is ${verdict.complexity.summary} on ${verdict.attack.pattern}`);
    if (verdict.status === "unknown") problems.push(`${place}: ${shown} cannot be judged (${verdict.error.kind})`);
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, judge));
process.stdout.write([...problems.sort(), `${distinct.size} expressions, ${problems.length} refused\n`].join("\n"));
process.exitCode = problems.length > 0 ? 1 : 0;
