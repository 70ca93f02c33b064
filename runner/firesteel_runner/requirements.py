"""Reads requirements from a file's lines, from a script's inline metadata and from a `pip install` command."""

from __future__ import annotations

import importlib
import posixpath
import re
import shlex
from types import ModuleType
from typing import Callable, Iterable, Iterator

from .outcome import JobError

# The image's Spark must be the only one, since PySpark works only with the jars of its own version.
SPARK_PACKAGES = ("pyspark", "pyspark-client", "pyspark-connect", "databricks-connect", "py4j")
_ARROW = ["pandas", "pyarrow"]
_PYSPARK_EXTRAS = {"sql": _ARROW, "pandas-on-spark": _ARROW, "connect": _ARROW, "ml": ["numpy"], "mllib": ["numpy"]}
# What PySpark 4 asks of its Connect client's libraries, so that the image's own are kept if it has them.
_CONNECT_CLIENT = ["pandas>=2.2,<3", "pyarrow>=18", "grpcio", "grpcio-status", "googleapis-common-protos", "zstandard"]
_NAME = re.compile(r"([A-Za-z0-9][\w.-]*)\s*(?:\[([^\]]*)\])?\s*(?:[<>=!~;@(]|--hash|$)")
_INDEX_OPTION = re.compile(r"(?:-i\s*|--index-url[=\s]\s*)(\S+)$")
_INCLUDE = re.compile(r"(-r|-c|--requirement|--constraint)[\s=]*(?!\S*://)(\S.*)")
_INLINE_BLOCK = re.compile(r"^# /// script[ \t]*\n((?:#(?: .*)?\n)+)# ///[ \t]*$", re.MULTILINE)

# The options of `pip install` that a requirements file takes too, and the others that have a value.
_FILE_OPTIONS = ("-i", "--index-url", "--extra-index-url", "-f", "--find-links", "--only-binary", "--no-binary")
_OTHER_OPTIONS = """--target --prefix --root --src --config-settings --platform --python-version --upgrade-strategy
    --trusted-host --proxy --cert --client-cert --timeout --default-timeout --retries --cache-dir --log --report
    --progress-bar --root-user-action --exists-action --use-feature --use-deprecated --index-strategy""".split()
# Short options may be joined to each other and to a value, as in -qr FILE and -rFILE.
_SHORT_OPTION = re.compile(r"-[qvUI]*([rciftC])(.*)")
_REDIRECTION = re.compile(r"\d?>>?(.*)")


def normalized(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name.strip()).lower()


def first_module(*names: str) -> ModuleType | None:
    """Older Pythons have some libraries only as pip's own copies."""
    for name in names:
        try:
            return importlib.import_module(name)
        except ImportError:
            continue
    return None


def logical_lines(text: str) -> list[str]:
    lines = (re.sub(r"(^|\s)#.*", "", line).strip() for line in text.replace("\\\n", " ").split("\n"))
    return [line for line in lines if line]


def without_spark(lines: Iterable[str]) -> tuple[list[str], list[str]]:
    """The lines to install, with what PySpark's extras stand for, and the names of the packages that are left out."""
    kept: list[str] = []
    left_out = []
    for line in lines:
        match = _NAME.match(line)
        if match and normalized(match[1]) in SPARK_PACKAGES:
            left_out.append(match[1])
            kept += [
                name for extra in (match[2] or "").split(",") for name in _PYSPARK_EXTRAS.get(normalized(extra), [])
            ]
        else:
            kept.append(line)
    return list(dict.fromkeys(kept)), left_out


def client_libraries(lines: Iterable[str]) -> list[str]:
    """What a requirement on PySpark's Connect client stands for, in a job that is such a client."""
    for match in filter(None, map(_NAME.match, lines)):
        name, extras = normalized(match[1]), map(normalized, (match[2] or "").split(","))
        if name in ("pyspark-client", "pyspark-connect") or (name == "pyspark" and "connect" in extras):
            return _CONNECT_CLIENT
    return []


def split_index(lines: list[str]) -> tuple[list[str], str | None]:
    """Takes out `--index-url`, to which uv and pip give different ranks."""
    urls = [match[1] for match in map(_INDEX_OPTION.match, lines) if match]
    return [line for line in lines if not _INDEX_OPTION.match(line)], urls[-1] if urls else None


def inline_metadata(source: str, name: str) -> tuple[list[str], str | None]:
    """The `dependencies` and `requires-python` of PEP 723."""
    block = _INLINE_BLOCK.search(source)
    if not block:
        return [], None
    toml = first_module("tomllib", "tomli", "pip._vendor.tomli", "pip._vendor.toml", "pip._vendor.pytoml")
    try:
        if not toml:
            raise ValueError("this Python can read no TOML")
        if _INLINE_BLOCK.search(source, block.end()):
            raise ValueError("there is a second block")
        table = toml.loads("\n".join(line[2:] for line in block[1].split("\n")))
        dependencies = table.get("dependencies", [])
        if not isinstance(dependencies, list) or not all(isinstance(each, str) for each in dependencies):
            raise ValueError("dependencies is not a list of strings")
        if not re.match(r"\s*([<>=!~]|$)", str(table.get("requires-python", ""))):
            raise ValueError('requires-python is not a range such as ">=3.10"')
    except Exception as error:
        line = source.count("\n", 0, block.start()) + 1
        message = f"The inline metadata at line {line} of {name} cannot be read ({error}); correct it"
        raise JobError("MainFileInvalid", message) from error
    return dependencies, table.get("requires-python")


def words_of(command: str) -> list[str]:
    """As a shell splits it. shlex by itself would also take a # inside a word, such as a URL, for a comment."""
    code = re.sub(r"""('[^']*'|"(?:\\.|[^"\\])*"|\\.)|(?<!\S)#.*""", lambda found: found[1] or "", command)
    return shlex.split(code)


def _options_and_values(arguments: str) -> Iterator[tuple[str, str]]:
    """Each option of `pip install` with its value if it takes one, and each requirement with an empty option."""
    words = iter(words_of(arguments))
    for word in words:
        short, redirection = _SHORT_OPTION.fullmatch(word), _REDIRECTION.fullmatch(word)
        if redirection:
            yield ">", redirection[1] or next(words, "")
        elif short:
            yield f"-{short[1]}", short[2] or next(words, "")
        elif word.startswith("-"):
            option, _, value = word.partition("=")
            takes_value = option in ("--requirement", "--constraint", *_FILE_OPTIONS, *_OTHER_OPTIONS)
            yield option, value or (next(words, "") if takes_value else "")
        else:
            yield "", word


def of_pip_install(arguments: str, read_file: Callable[[str], str], locate: Callable[[str], str]) -> list[str]:
    """The lines that the arguments of `pip install` stand for. Options such as --upgrade mean nothing in a new folder."""
    lines, read = [], set()

    def add(option: str, value: str) -> None:
        if option in ("-r", "--requirement") and value not in read:
            read.add(value)
            for line in logical_lines(read_file(value)):
                included = _INCLUDE.fullmatch(line)
                if included:
                    add(included[1], _beside(value, included[2]))
                else:
                    add("", line)
        elif option in ("-c", "--constraint"):
            lines.append(f"-c {locate(value)}")
        elif option in (*_FILE_OPTIONS, "--pre", "--no-index"):
            lines.append(f"{option} {value}".strip())
        elif not option:
            lines.append(locate(value) if re.fullmatch(r"[^-:][^:]*\.whl", value) else value)

    for option, value in _options_and_values(arguments):
        add(option, value)
    return lines


def _beside(file: str, name: str) -> str:
    """A requirements file names another from its own folder."""
    path = posixpath.join(posixpath.dirname(file), name)
    return path if "://" in path else posixpath.normpath(path)
