// The parts of the Connect client that need no PySpark. test/e2e/connect-client.slow.test.ts has the rest.
import { expect, it } from "vitest";
import { Workspace } from "../../support/workspace.ts";
import { answered, callEach } from "./python.ts";

const USED = `
from firesteel_runner.needs_context import as_needs_context
def call(name, text):
    kinds = {kind.__name__: kind for kind in (ImportError, AttributeError, ValueError)}
    error = kinds.get(name, type(name, (Exception,), {"__module__": "pyspark.errors"}))(text)
    wrapped = RuntimeError("The step failed")
    wrapped.__cause__ = error
    return [found and str(found).split(",")[0] for found in map(as_needs_context, (error, wrapped))]`;

it.for(
  await answered<[string, string, string | null]>(
    USED,
    [
      ["PySparkAttributeError", "[JVM_ATTRIBUTE_NOT_SUPPORTED] Attribute `_jvm` is not supported", "It uses _jvm"],
      ["PySparkNotImplementedError", "[NOT_IMPLEMENTED] rdd is not implemented.", "It uses rdd"],
      ["PySparkRuntimeError", "[CONTEXT_UNAVAILABLE_FOR_REMOTE_CLIENT] Remote client", "It uses a SparkContext"],
      ["ImportError", "cannot import name 'SparkContext' from 'pyspark' (/a.py)", "It uses SparkContext"],
      ["ImportError", "No module named 'py4j'", "It uses py4j"],
      ["AttributeError", "'NoneType' object has no attribute '_jvm'", "It uses the JVM"],
      ["PySparkNotImplementedError", "[NOT_IMPLEMENTED] plot is not implemented.", null],
      ["ImportError", "No module named 'py4json'", null],
      ["ValueError", "[JVM_ATTRIBUTE_NOT_SUPPORTED] Attribute `_jvm` is not supported", null],
    ],
    ([name, text]) => [name, text],
  ),
)("tells whether %s: %s is for want of a SparkContext", ([, , used, answer]) => expect(answer).toEqual([used, used]));

const DEFERRED = `
import sys
from firesteel_runner.connect_import import pandas_deferred
def call(folder, during, after):
    sys.path.insert(0, folder)
    names = {}
    with pandas_deferred():
        exec(during, names)
    return ["pandas" in sys.modules, eval(after, names)]`;

it.for([
  ["its version", "import pandas as pd; version = pd.__version__", "[version, pd.NA]", false, ["2.3.3", "na"]],
  ["a function that is called later", "from pandas.api.types import is_one", "is_one(1)", false, true],
  ["anything else", "import pandas as pd; value = pd.NA", "value", true, "na"],
  ["a later import", "import pandas", "type(__import__('pandas')).__name__", false, "module"],
] as const)("defers pandas as far as it can for %s", async ([, during, after, isImported, value], test) => {
  const { folder } = new Workspace(test, {
    "pandas/__init__.py": "NA = 'na'",
    "pandas/api/__init__.py": "",
    "pandas/api/types.py": "is_one = lambda value: value == 1",
    "pandas-2.3.3.dist-info/METADATA": "",
  });
  expect(await callEach(DEFERRED, [[folder, during, after]])).toEqual([[isImported, value]]);
});
