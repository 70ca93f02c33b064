"""Prints, as JSON, the configuration keys that the Spark in SPARK_HOME declares. It runs in the engine image."""

import glob
import json
import os
import re
import sys
import zipfile

HOME = os.environ["SPARK_HOME"]
sys.path[:0] = glob.glob(f"{HOME}/python/lib/*.zip")

from pyspark.java_gateway import launch_gateway

KEY = r"spark\.[a-zA-Z][\w.-]*"
# A class file's string constant: tag 1, a two-byte length, the text.
CONSTANT = re.compile(rb"\x01\x00(.)(spark\.[a-zA-Z].{0,200})", re.S)
SAMPLES = {"size": ["1mb", "1gb", "64kb"], "time": ["1min", "1s", "1h"]}
TYPE_ERRORS = {"boolean": "boolean", "number": "double", "integer": r"\b(int|long)\b"}

jvm = launch_gateway().jvm


def load(name):
    return jvm.java.lang.Class.forName(name, True, jvm.java.lang.ClassLoader.getSystemClassLoader())


def field(scala_object, name):
    """Reads a Scala object's field, private or not. The compiler may have put a prefix on its name."""
    kind = load(scala_object + "$")
    found = next(f for f in kind.getDeclaredFields() if f.getName().split("$")[-1] == name)
    found.setAccessible(True)
    return found.get(kind.getField("MODULE$").get(None))


def each(collection):
    iterator = collection.iterator()
    while iterator.hasNext():
        yield iterator.next()


def complaint(entry, value):
    try:
        entry.valueConverter().apply(value)
    except Exception as error:
        return str(getattr(error, "java_exception", error)).split("\n")[0].replace(entry.key(), "")
    return None


def kind_of(entry):
    """An entry does not state its type, but shows it by what it accepts and by its error for nonsense."""
    nonsense = complaint(entry, "nonsense")
    if nonsense is None:
        return "text"
    for kind, samples in SAMPLES.items():
        if any(complaint(entry, sample) is None for sample in samples):
            return kind
    return next((kind for kind, words in TYPE_ERRORS.items() if re.search(words, nonsense)), "text")


keys = {}
for jar in sorted(glob.glob(f"{HOME}/jars/spark-*.jar")):
    with zipfile.ZipFile(jar) as archive:
        for name in (n for n in archive.namelist() if n.startswith("org/apache/spark/") and n.endswith(".class")):
            code = archive.read(name)
            for start in re.finditer(rb"\x01\x00.spark\.", code, re.S):
                constant = CONSTANT.match(code, start.start())
                text = constant[2][: constant[1][0]].decode("latin-1") if constant else ""
                if re.fullmatch(KEY, text) and not text.endswith((".", ".proto")):
                    keys[text] = "text"
            if name.endswith("$.class") and b"internal/config/ConfigBuilder" in code:
                load(name[: -len(".class")].replace("/", "."))

renamed, since = {}, {}
for entry in field("org.apache.spark.internal.config.ConfigEntry", "knownConfigs").values():
    if re.fullmatch(KEY, entry.key()):
        keys[entry.key()] = kind_of(entry)
        renamed.update({old: entry.key() for old in each(entry.alternatives())})
        # Spark runs on Kubernetes from 2.3, so no job is older than a key from before 2.4.
        version = re.match(r"(\d+)\.(\d+)", entry.version())
        if version and (int(version[1]), int(version[2])) >= (2, 4):
            since[entry.key()] = version[0]
for pair in each(field("org.apache.spark.SparkConf", "configsWithAlternatives")):
    renamed.update({old.key(): pair._1() for old in each(pair._2())})

retired = {}
for state, owner, table, advice in [
    ("deprecated", "org.apache.spark.SparkConf", "deprecatedConfigs", "deprecationMessage"),
    ("deprecated", "org.apache.spark.sql.internal.SQLConf", "deprecatedSQLConfigs", "comment"),
    ("removed", "org.apache.spark.sql.internal.SQLConf", "removedSQLConfigs", "comment"),
]:
    for old in each(field(owner, table).values()):
        mentioned = (key.rstrip(".") for key in re.findall(KEY, getattr(old, advice)()))
        successor = next((key for key in mentioned if key != old.key() and key in keys), None)
        retired[old.key()] = {"state": state, "since": old.version(), **({"use": successor} if successor else {})}

print(json.dumps({"keys": keys, "renamed": renamed, "retired": retired, "since": since}))
