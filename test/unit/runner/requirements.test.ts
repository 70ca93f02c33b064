import { describe, expect, it } from "vitest";
import { hasInlineMetadata } from "../../../src/notebook/cells.ts";
import { requirementLines } from "../../../src/spark/requirements.ts";
import { answered, callEach } from "./python.ts";

const calling = (name: string, more = "") =>
  `from firesteel_runner import requirements\ncall = lambda first: requirements.${name}(first${more})`;
const block = (...lines: string[]) => `# /// script\n${lines.map((line) => `# ${line}`.trim()).join("\n")}\n# ///\n`;
const NONE = [[], null];
const unreadable = (line: number, why = "") =>
  expect.stringMatching(
    `^MainFileInvalid: The inline metadata at line ${line} of a.py cannot be read \\(${why}.*\\); correct it$`,
  );

describe("inline metadata", async () => {
  it.for(
    await answered<[string, unknown]>(calling("inline_metadata", ', "a.py"'), [
      ["import a", NONE],
      [
        block('requires-python = ">=3.9"', "", "dependencies = [", '  "a<3", # why', '  "b",', "]"),
        [["a<3", "b"], ">=3.9"],
      ],
      [`#!/usr/bin/env python\n"""About."""\n${block('dependencies = ["a"]')}# More.\n`, [["a"], null]],
      [block('dependencies = ["a"]').trim(), [["a"], null]],
      [block("[tool.other]", 'dependencies = ["a"]'), NONE],
      [block('dependencies = ["a"]', 'text = """', "///", '"""'), [["a"], null]],
      [block('dependencies = ["a"]').replace("script", "other"), NONE],
      [block('dependencies = ["a"]').replace(/^/gm, " "), NONE],
      ['# /// script\n# dependencies = ["a"]\nimport a\n# ///\n', NONE],
      ['# /// script\n#dependencies = ["a"]\n# ///\n', NONE],
      [`\n${block("dependencies = [")}`, unreadable(2)],
      [block('dependencies = "a"'), unreadable(1, "dependencies is not a list of strings")],
      [block("dependencies = [1]"), unreadable(1, "dependencies is not a list of strings")],
      [block("requires-python = 3.11"), unreadable(1, "requires-python is not")],
      [block('requires-python = "3.11"'), unreadable(1, "requires-python is not")],
      [`${block('dependencies = ["a"]')}\n${block('dependencies = ["b"]')}`, unreadable(1, "there is a second block")],
    ]),
  )("of %j", ([source, expected, answer]) => {
    expect(answer).toEqual(expected);
    // Otherwise `submit` would start the script without the runner.
    if (expected !== NONE) expect(hasInlineMetadata(source)).toBe(true);
  });
});

it.for(
  await answered<[string, string[]]>(calling("logical_lines"), [
    ["# only\n\n  \n", []],
    ["a==1 # why\n  b\n", ["a==1", "b"]],
    ["a==1\\\n--hash=sha256:00\nb", ["a==1 --hash=sha256:00", "b"]],
    ["a @ https://host.test/a.zip#sha256=00", ["a @ https://host.test/a.zip#sha256=00"]],
  ]),
)("the lines of %j are the same in the driver and in submit", ([text, expected, answer]) =>
  expect([answer, requirementLines(text)]).toEqual([expected, expected]),
);

const OTHERS = ["pyspark-stubs", "pyspark_extra==1", "delta-spark", "--pre", "https://host.test/pyspark"];
it.for(
  await answered<[string[], string[], string[]]>(calling("without_spark"), [
    [["pyspark", "a"], ["a"], ["pyspark"]],
    [["PySpark >= 3.5", "py4j==0.10.9.7", "Databricks_Connect~=15.4"], [], ["PySpark", "py4j", "Databricks_Connect"]],
    [["pyspark; python_version > '3'", "pyspark @ https://host.test/a.zip"], [], ["pyspark", "pyspark"]],
    [["pyspark==3.5.0 --hash=sha256:00"], [], ["pyspark"]],
    [["pandas", "pyspark [pandas_on_spark, ml]==4.0.0"], ["pandas", "pyarrow", "numpy"], ["pyspark"]],
    [["pyspark[unknown]"], [], ["pyspark"]],
    [OTHERS, OTHERS, []],
  ]),
)("%j without Spark is %j", ([, kept, leftOut, answer]) => expect(answer).toEqual([kept, leftOut]));

it.for(
  await answered<[string[], boolean]>(calling("client_libraries"), [
    [["a", "pyspark[sql, connect]==4.3.0"], true],
    [["PySpark_Client>=4"], true],
    [["pyspark", "pyspark[sql]", "other[connect]", "--pre"], false],
  ]),
)("%j asks for the Connect client's libraries: %s", ([, asks, answer]) => expect(answer.includes("grpcio")).toBe(asks));

it.for(
  await answered<[string[], unknown]>(calling("split_index"), [
    [
      ["a", "--extra-index-url x"],
      [["a", "--extra-index-url x"], null],
    ],
    [
      ["-i x", "a", "--index-url=y"],
      [["a"], "y"],
    ],
    [["--index-url  x"], [[], "x"]],
    [["-ix"], [[], "x"]],
  ]),
)("takes the last index out of %j", ([, expected, answer]) => expect(answer).toEqual(expected));

const PIP = calling("of_pip_install", ', lambda name: f"in-{name} # why", lambda name: f"file:///{name}"');
it.for(
  await answered<[string, string[]]>(PIP, [
    ["-q -U --no-cache-dir a 'b>=1, <2' c[d]==1 # e", ["a", "b>=1, <2", "c[d]==1"]],
    ["a>=1 b<2", ["a>=1", "b<2"]],
    ["-r a.txt --requirement=b.txt --requirement c.txt", ["in-a.txt", "in-b.txt", "in-c.txt"]],
    ["-ra.txt -qr b.txt -qUr c.txt", ["in-a.txt", "in-b.txt", "in-c.txt"]],
    ["-c c.txt a", ["-c file:///c.txt", "a"]],
    [
      "-i x --extra-index-url=y --pre --only-binary :all: a",
      ["-i x", "--extra-index-url y", "--pre", "--only-binary :all:", "a"],
    ],
    ["-ix a", ["-i x", "a"]],
    ["--target lib --timeout=5 --root-user-action ignore --cache-dir c --default-timeout 9 -t lib a", ["a"]],
    ["lib/a.whl https://host.test/b.whl", ["file:///lib/a.whl", "https://host.test/b.whl"]],
    ["git+https://host.test/a#subdirectory=b", ["git+https://host.test/a#subdirectory=b"]],
    ["a > /dev/null", ["a"]],
    ["a 2>/dev/null >>log b", ["a", "b"]],
  ]),
)("pip install %s", ([, expected, answer]) => expect(answer).toEqual(expected));

it("follows what the requirements file of a pip install names, and reads each file once", async () => {
  const source = `
from firesteel_runner.requirements import of_pip_install
call = lambda files: of_pip_install("-r d/r", files.__getitem__, lambda name: f"file:///{name}")`;
  const files = { "d/r": "-r base\nlib/a.whl\n-r https://host.test/r", "d/base": "b\n--requirement=r\n-c ../pins" };
  expect(await callEach(source, [[files]])).toEqual([
    ["b", "-c file:///pins", "file:///lib/a.whl", "-r https://host.test/r"],
  ]);
});
