// Feeds generated inputs to each parser in turn, and exits with 1 if a parser crashes or is disproportionately slow.
import { Command } from "commander";
import { parseTime } from "../../src/cli/flags.ts";
import { checkCase } from "./check-case.ts";
import { TARGETS } from "./targets.ts";

const command = new Command("npm run fuzz --")
  .argument("[cases...]", "only these, as a failure names them, such as log/1/207")
  .option("--time <time>", "how long to go on", parseTime, 60_000)
  .option("--seed <text>", "another gives other inputs", "1")
  .parse();
const { time, seed } = command.opts<{ time: number; seed: string }>();

function* casesFor(ms: number): Iterable<string> {
  const end = Date.now() + ms;
  for (let round = 0; Date.now() < end; round++) yield* Object.keys(TARGETS).map((name) => `${name}/${seed}/${round}`);
}

let [count, faults] = [0, 0];
for (const name of command.args.length > 0 ? command.args : casesFor(time)) {
  const target = Object.entries(TARGETS).find(([each]) => name.startsWith(`${each}/`))?.[1];
  const fault = target ? checkCase(target, name) : `${name} begins with none of ${Object.keys(TARGETS).join(", ")}`;
  count += 1;
  if (!fault) continue;
  faults += 1;
  process.stdout.write(`${fault}\n\n`);
}
process.stdout.write(`${count} cases, ${faults} faults\n`);
process.exitCode = faults > 0 ? 1 : 0;
