"""Recognises code that fails for want of a SparkContext, which a Connect client does not have."""

from __future__ import annotations

import re
import traceback
from typing import NoReturn

from .outcome import JobError

_FIX = "which a job on a Connect server does not have; drop runOn (or --on), or run it on a SparkCluster"
_PYSPARK_ERRORS = [
    (r"\[JVM_ATTRIBUTE_NOT_SUPPORTED\] Attribute `(\w+)`", r"\1"),
    (r"\[NOT_IMPLEMENTED\] (rdd|toJSON)\b", r"\1"),
    (r"\[(CONTEXT_UNAVAILABLE_FOR_REMOTE_CLIENT|SESSION_OR_CONTEXT_NOT_EXISTS)\]", "a SparkContext"),
]
# pyspark-client lacks these altogether.
_MISSING_NAME = re.compile(
    r"(?:cannot import name|module 'pyspark' has no attribute) '(SparkContext|SparkFiles|RDD|Broadcast)'"
    r"|No module named '(py4j|pyspark\.(?:core|context|rdd|mllib|streaming))\b"
)


class NeedsContext(JobError, AttributeError):
    """An AttributeError too, so that hasattr() can ask."""

    def __init__(self, used: str) -> None:
        super().__init__("NeedsSparkContext", f"It uses {used}, {_FIX}")


class MissingContext:
    """A notebook's `sc`, whose use would otherwise be a NameError that says nothing of the fix."""

    def __getattr__(self, name: str) -> NoReturn:
        raise NeedsContext("the SparkContext `sc`")


def _what_is_used(error: BaseException) -> str | None:
    text = str(error)
    if type(error).__module__.startswith("pyspark."):
        for pattern, used in _PYSPARK_ERRORS:
            found = re.match(pattern, text)
            if found:
                return found.expand(used)
    missing = isinstance(error, (ImportError, AttributeError)) and _MISSING_NAME.match(text)
    if missing:
        return missing[1] or missing[2]
    # Libraries that are written for a driver take its context, or the JVM, for granted.
    if isinstance(error, AttributeError) and re.search(r"has no attribute '(_jvm|_jsc|_gateway|_sc|_jdf|_jc)'", text):
        return "the JVM"
    frames = traceback.extract_tb(error.__traceback__) if isinstance(error, AssertionError) else []
    if frames and "pyspark" in frames[-1].filename and re.search(r"\b(sc|SparkContext|_?jvm)\b", frames[-1].line or ""):
        return "a SparkContext"
    return None


def as_needs_context(error: BaseException) -> NeedsContext | None:
    """The job may have raised an error of its own from PySpark's."""
    for each in (error, error.__cause__):
        if isinstance(each, NeedsContext):
            return each
        used = each and _what_is_used(each)
        if used:
            return NeedsContext(used)
    return None
