"""Reports how the job ended, in the driver's termination message. src/workload/termination-message.ts reads it."""

from __future__ import annotations

import json
import os
import re
import sys
from contextlib import suppress

RESULT_VARIABLE = "FIRESTEEL_RESULT_FILE"
MAX_RESULT_BYTES = 4096
MAX_SUMMARY = 600
_TERMINATION_FILE = os.environ.get(RESULT_VARIABLE, os.devnull)


class JobError(Exception):
    """A failure with a reason of its own. The message is one sentence that ends with the fix."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def log(text: str) -> None:
    """Writes a line of the runner's own, which belongs to no cell's output."""
    print(f"firesteel: {text}", file=sys.__stdout__, flush=True)


def _write(content: bytes) -> None:
    with suppress(OSError), open(_TERMINATION_FILE, "wb") as file:
        file.write(content)


def report_failure(reason: str, message: str = "", where: str = "") -> None:
    """With no message, this says where the job is, in case the driver is killed there."""
    # JSON takes six bytes for a control character, and the kubelet cuts a message that is too long.
    message = re.sub(r"[\x00-\x1f]", " ", message)
    failure = {"reason": reason, "where": where[:200], "message": _cut(message, MAX_SUMMARY + 200)}
    _write(json.dumps({"firesteelFailure": failure}, ensure_ascii=False).encode(errors="replace"))


def reported_place() -> str:
    """The cell or statement that the job's process last reported."""
    with suppress(ValueError, LookupError, TypeError):
        return str(json.loads(read_result(_TERMINATION_FILE))["firesteelFailure"]["where"])
    return ""


def report_result(value: bytes) -> None:
    """The kubelet would keep the end of a longer message, and not its start."""
    if len(value) > MAX_RESULT_BYTES:
        log(f"The result has {len(value)} bytes, and only the first {MAX_RESULT_BYTES} are kept.")
    _write(value[:MAX_RESULT_BYTES].decode(errors="ignore").encode())


def read_result(path: str) -> bytes:
    with suppress(OSError), open(path, "rb") as file:
        return file.read()
    return b""


def _cut(text: str, length: int) -> str:
    """The dots let the operator's masker recognise the start of a credential."""
    return text if len(text) <= length else text[:length] + "..."


def summarize(error: BaseException) -> str:
    """An exception in one line, without the stack traces and query plans that Spark puts into its messages."""
    name, text = type(error).__name__, str(error).strip()
    if type(error).__module__.split(".")[0] in ("pyspark", "py4j"):
        # A Connect client appends the server's stack trace, which may quote a worker's traceback again.
        _, in_worker, rest = text.partition("\n\nJVM stacktrace:")[0].rpartition("Traceback (most recent call last):")
        lines = [line for line in rest.splitlines() if line and not (in_worker and line[0].isspace())]
        thrown = [line[2:] for line in lines[:2] if line.startswith(": ")]
        text = next(iter(thrown + lines), "").rstrip(";")
    return _cut(re.sub(r"\s+", " ", f"{name}: {text}" if text else name), MAX_SUMMARY)
