"""Runs a script as `python script.py` would, but in this process, where its SparkContext gets the packages."""

from __future__ import annotations

import os
import sys
import traceback
from pathlib import Path
from types import ModuleType

from .needs_context import as_needs_context
from .outcome import RESULT_VARIABLE, log, read_result, report_failure, report_result


def _report_missing_context(error: Exception, path: str) -> None:
    missing = as_needs_context(error)
    if missing:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
        where = f"Line {lines[-1]} of {os.path.basename(path)}"
        report_failure(missing.reason, str(missing), where)
        log(f"{where} failed: {missing}.")


def run_script(path: str, *, is_client: bool = False) -> int:
    # runpy would take this module away again while the script's threads and exit handlers still need it.
    module = sys.modules["__main__"] = ModuleType("__main__")
    module.__file__ = path
    failure = None
    try:
        exec(compile(Path(path).read_bytes(), path, "exec", dont_inherit=True), module.__dict__)
    except Exception as error:
        failure = error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
        sys.excepthook(type(failure), failure, failure.__traceback__)
    finally:
        report_result(read_result(os.environ.get(RESULT_VARIABLE, os.devnull)))
    if failure is not None and is_client:
        _report_missing_context(failure, path)
    return 0 if failure is None else 1
