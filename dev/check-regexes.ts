// Fails if a regular expression in the source can take more than linear time. recheck judges each one.
import { globSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { parseSync, Visitor } from "oxc-parser";
import { check } from "recheck";
import { inProject } from "./machine/paths.ts";

interface Found {
  location: string;
  source: string;
  flags: string;
}

/** recheck calls a regex slow if a trial times out, which any trial may on a busy machine. Its step limits remain. */
const BY_STEPS_ALONE = { timeout: null, seedingTimeout: null, incubationTimeout: null, attackTimeout: null };

const found: Found[] = [];
const problems: string[] = [];
/** The calls of `new RegExp`. Their files are imported, to capture the expressions that they build. */
const builders: { file: string; location: string }[] = [];

const given = process.argv.slice(2);
for (const file of given.length > 0 ? given : globSync(inProject("src/**/*.ts"))) {
  const text = readFileSync(file, "utf8");
  const locationOf = (offset: number): string => `${file}:${text.slice(0, offset).split("\n").length}`;
  const noteBuilder = ({ callee, start }: { callee: object; start: number }): void => {
    if ("name" in callee && callee.name === "RegExp") builders.push({ file, location: locationOf(start) });
  };
  new Visitor({
    Literal(node) {
      if ("regex" in node)
        found.push({ location: locationOf(node.start), source: node.regex.pattern, flags: node.regex.flags });
    },
    NewExpression: noteBuilder,
    CallExpression: noteBuilder,
  }).visit(parseSync(file, text).program);
}

const Plain = RegExp;
globalThis.RegExp = new Proxy(Plain, {
  construct(_, args: [string, string?]) {
    const regex = new Plain(...args);
    const caller = new Error().stack?.split("\n")[2];
    const builder = builders.find(({ location }) => caller?.includes(`${location}:`));
    if (builder) found.push({ location: builder.location, source: regex.source, flags: regex.flags });
    return regex;
  },
});
for (const { file } of builders) await import(file);
globalThis.RegExp = Plain;
for (const { location } of builders.filter((builder) => !found.some((each) => each.location === builder.location)))
  problems.push(`${location}: builds its expression later, where it cannot be checked; build it as the file loads`);

const distinct = new Map(found.map((each) => [`/${each.source}/${each.flags}`, each]));
const waiting = distinct.entries();
async function checkRemaining(): Promise<void> {
  for (const [shown, { location, source, flags }] of waiting) {
    const verdict = await check(source, flags.replace("d", ""), BY_STEPS_ALONE);
    if (verdict.status === "vulnerable")
      problems.push(`${location}: ${shown} is ${verdict.complexity.summary} on ${verdict.attack.pattern}`);
    if (verdict.status === "unknown") problems.push(`${location}: ${shown} cannot be judged (${verdict.error.kind})`);
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, checkRemaining));
process.stdout.write([...problems.sort(), `${distinct.size} expressions, ${problems.length} refused\n`].join("\n"));
process.exitCode = problems.length > 0 ? 1 : 0;
