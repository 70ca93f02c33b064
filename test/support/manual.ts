// Reads the manual's Markdown, for the tests that check its examples and links.
import { readdirSync, readFileSync } from "node:fs";
import { inProject } from "../../dev/machine/paths.ts";

/** Every page, as a path from the project's root. */
export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(inProject("docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export interface CodeBlock {
  /** The page and line, as in `docs/lint.md:7`. */
  location: string;
  language: string;
  code: string;
  /** The text of an HTML comment on the line before the block. */
  comment?: string;
}

const CODE_BLOCK = /^(?: *<!-- (?<comment>.*) -->\n)?(?<indent> *)```(?<language>.*)\n(?<code>[\s\S]*?)^ *```$/gm;

const read = (page: string): string => readFileSync(inProject(page), "utf8");

export function codeBlocksOf(page: string): CodeBlock[] {
  const text = read(page);
  return [...text.matchAll(CODE_BLOCK)].map(({ groups, index }) => {
    const { comment, indent, language, code } = groups!;
    const line = text.slice(0, index).split("\n").length;
    return { location: `${page}:${line}`, language, code: code.replace(new RegExp(`^${indent}`, "gm"), ""), comment };
  });
}

/** A page without its code blocks. */
export const proseOf = (page: string): string => read(page).replace(CODE_BLOCK, "");
