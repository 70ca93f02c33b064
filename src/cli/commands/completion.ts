// The shell asks the program itself, in the form that kubectl uses for its plugins: a word a line, and then a directive.

import { Argument, type Command } from "commander";
import { CONNECT } from "../../api/connect.ts";
import type { Kind } from "../../api/manifest.ts";
import { KINDS } from "../../controllers/kinds.ts";
import { openCluster } from "../cluster-flags.ts";
import { Subcommand } from "../subcommand.ts";
import { print } from "../terminal/print.ts";

const [FILES, NO_FILES] = [":0", ":4"];
const LOOKUP_MS = 3000;

const SCRIPTS: Record<string, string> = {
  bash: `_firesteel() {
  COMPREPLY=($(firesteel __complete "\${COMP_WORDS[@]:1:COMP_CWORD}" 2> /dev/null | grep -v '^:'))
}
complete -o default -F _firesteel firesteel`,
  zsh: `_firesteel() {
  local -a found=(\${(f)"$(firesteel __complete "\${(@)words[2,CURRENT]}" 2> /dev/null | grep -v '^:')"})
  if (( $#found )); then compadd -a found; else _files; fi
}
compdef _firesteel firesteel`,
  fish: `complete -c firesteel -a '(firesteel __complete (commandline -opc)[2..] (commandline -ct | string collect --allow-empty) 2> /dev/null | string match -v ":*")'`,
};

/** An argument that is called by a kind's id takes the names of that kind. */
const KINDS_BY_ARGUMENT: Record<string, Kind[]> = {
  ...Object.fromEntries(KINDS.map((kind) => [kind.id, [kind]])),
  name: KINDS,
  server: [CONNECT],
};

async function liveNames(kinds: Kind[], words: string[]): Promise<string[]> {
  const split = words
    .flatMap((word) => (word.startsWith("--") ? word.split("=") : [word]))
    .filter((word) => word !== "=");
  const valueOf = (...flags: string[]): string | undefined =>
    split.findLast((_, at) => flags.includes(split[at - 1] ?? ""));
  const { cluster } = await openCluster({
    namespace: valueOf("-n", "--namespace"),
    context: valueOf("--context"),
    kubeconfig: valueOf("--kubeconfig"),
  });
  return (await Promise.all(kinds.map((kind) => cluster.names(kind, LOOKUP_MS).catch(() => [])))).flat();
}

/** The words that may come next, or undefined where the shell should offer files. */
async function candidates(program: Command, words: string[], last: string): Promise<readonly string[] | undefined> {
  const command = program.commands.find((each) => words.includes(each.name()));
  if (!command) return last.startsWith("-") ? ["--help", "--version"] : program.commands.map((each) => each.name());
  const options = command.createHelp().visibleOptions(command);
  const open = options.find(({ long, short, required }) => required && [long, short].includes(words.at(-1)));
  if (open) return open.argChoices;
  if (last.startsWith("-")) return options.flatMap(({ long }) => long ?? []);
  const [argument] = command.registeredArguments;
  if (argument?.name() === "kind") return KINDS.map(({ id }) => `${id}s`);
  const kinds = KINDS_BY_ARGUMENT[argument?.name() ?? ""];
  return kinds ? liveNames(kinds, words).catch(() => []) : argument?.argChoices;
}

export async function complete(program: Command, words: string[]): Promise<void> {
  const last = words.at(-1) ?? "";
  const found = await candidates(program, words.slice(0, -1), last);
  const fitting = [...new Set(found)].filter((word) => word.startsWith(last) && /^[\w.-]+$/.test(word));
  print(`${[...fitting, found ? NO_FILES : FILES].join("\n")}\n`);
}

export const completionCommand = new Subcommand("completion")
  .description("print a script that completes commands, flags and jobs' names")
  .addArgument(new Argument("<shell>").choices(Object.keys(SCRIPTS)))
  .example("completion bash >> ~/.bashrc", "for every new shell")
  .action((shell: string) => print(`${SCRIPTS[shell]}\n`));
