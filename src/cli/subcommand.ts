import { Command, Option } from "commander";

/** Commander's `Command`, with the steps that many of the commands in commands/ share. */
export class Subcommand extends Command {
  #hasExample = false;

  /** Adds a command line to the help. `line` leaves out the program's name, which depends on how it was called. */
  example(line: string, purpose: string): this {
    const heading = this.#hasExample ? "" : "\nExamples:\n";
    this.#hasExample = true;
    return this.addHelpText("after", () => `${heading}  # ${purpose}\n  ${this.parent?.name()} ${line}`);
  }

  /** Adds an option that takes one of a few words. */
  choice(flag: string, description: string, choices: string[], byDefault = choices[0]): this {
    return this.addOption(new Option(flag, description).choices(choices).default(byDefault));
  }

  /** Adds `-o`. The first format is the default. */
  outputFormats(...formats: string[]): this {
    return this.choice("-o, --output <format>", "the output's format", formats);
  }

  addFlags(group: (command: Subcommand) => void): this {
    group(this);
    return this;
  }
}
