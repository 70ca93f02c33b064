import { existsSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";
import { inProject } from "../../../dev/machine/paths.ts";
import { PAGES, proseOf } from "../../support/manual.ts";

/** A page's relative links, each with its file as a path from the project's root. */
function linksOf(page: string) {
  const withoutCode = proseOf(page).replace(/`[^`\n]*`/g, "");
  return [...withoutCode.matchAll(/\]\(([^)\s]+)\)/g)]
    .map(([, target]) => target)
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [path, anchor] = target.split("#");
      return { page, target, file: path ? posix.join(posix.dirname(page), path) : page, anchor };
    });
}

/** The anchors that GitHub gives a page's headings. A repeated heading gets -1, -2 and so on. */
function anchorsOf(page: string): string[] {
  const slugs = [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats === 0 ? slug : `${slug}-${repeats}`;
  });
}

it("links only to files and headings that exist", () => {
  const links = PAGES.flatMap(linksOf);
  const broken = links.filter(
    ({ file, anchor }) => !existsSync(inProject(file)) || (anchor && !anchorsOf(file).includes(anchor)),
  );
  expect(links.length).toBeGreaterThan(200);
  expect(broken.map(({ page, target }) => `${page}: ${target}`)).toEqual([]);
});

it.for(["docs/README.md", "README.md"])("lists every page in %s", (index) => {
  const listed = linksOf(index).map(({ file }) => file);
  expect(PAGES.filter((page) => !page.endsWith("README.md") && !listed.includes(page))).toEqual([]);
});
