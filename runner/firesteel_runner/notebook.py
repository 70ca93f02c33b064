"""Runs a notebook's cells in order, and records what each gave."""

from __future__ import annotations

import copy
import os
import platform
import sys
import time
import traceback

import IPython

from .cells import Cell, language_of
from .dbutils import NotebookExit
from .files import work_path
from .job import Job
from .keep_notebook import Document, Keeper
from .magics import Interpreter
from .needs_context import as_needs_context
from .notebook_files import NotebookFiles, where_in
from .outcome import RESULT_VARIABLE, JobError, log, read_result, report_failure, report_result, summarize
from .parameters import injected_source, log_unused
from .session import share_context, start_session, stop_session
from .shell import OUTPUTS, start_shell

_OWN_FOLDERS = (os.path.dirname(__file__), os.path.dirname(IPython.__file__))


def _with_parameters(cells: list[Cell], job: Job) -> list[Cell]:
    """Where papermill puts them: in place of an earlier run's, or after the cell tagged `parameters`, or else first."""
    if not job["parameters"]:
        return cells
    injected = Cell(None, "code", "", {"tags": ["injected-parameters"]})
    for tag, kept in (("injected-parameters", 0), ("parameters", 1)):
        for at, cell in enumerate(cells):
            if cell.has_tag(tag):
                return [*cells[: at + kept], injected, *cells[at + 1 :]]
    return [injected, *cells]


def _traceback_of(error: BaseException) -> str:
    """Python's own form, from which the operator tells a shortage of memory, without IPython's frames and ours."""
    trace = traceback.TracebackException.from_exception(error)
    trace.stack[:] = [frame for frame in trace.stack if not frame.filename.startswith(_OWN_FOLDERS)]
    if not trace.stack or trace.stack[0].name != "<module>":
        trace.stack.insert(0, traceback.FrameSummary("<notebook>", 1, "<module>"))
    return "".join(trace.format()).rstrip()


class _Run:
    def __init__(self, job: Job, files: NotebookFiles) -> None:
        self._job, self._notebook = job, files.main
        self._shell = start_shell()
        self._interpreter = Interpreter(job, files, self._shell)
        self._cells = _with_parameters(files.main.cells, job)
        self._records = [self._record_of(cell, at) for at, cell in enumerate(self._cells)]
        self._keeper = Keeper(job["output"], self._document)
        self.where = ""

    def _record_of(self, cell: Cell, at: int) -> Document:
        language, body = language_of(cell, self._notebook)
        metadata = {**cell.metadata, "firesteel": {"number": cell.number}}
        record: Document = {"id": f"cell-{at}", "cell_type": cell.kind, "source": cell.source, "metadata": metadata}
        if language == "md":
            return {**record, "cell_type": "markdown", "source": body.strip()}
        if cell.kind != "code":
            return {**record, **({"attachments": cell.attachments} if cell.attachments else {})}
        record["metadata"] = {**metadata, "papermill": {"status": "pending"}}
        return {**record, "execution_count": None, "outputs": []}

    def _document(self) -> Document:
        metadata = {
            "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
            "language_info": {"name": "python", "version": platform.python_version()},
            "papermill": {"parameters": self._job["parameters"]},
        }
        with OUTPUTS.lock:
            cells = copy.deepcopy(self._records)
        return {"nbformat": 4, "nbformat_minor": 5, "metadata": {**self._notebook.metadata, **metadata}, "cells": cells}

    def _run_cell(self, cell: Cell, record: Document) -> None:
        self.where = f"Cell {cell.number}" if cell.number else "The parameters' cell"
        log(f"{self.where} of {len(self._notebook.cells)}" if cell.number else self.where)
        report_failure("CellFailed", where=self.where)
        progress: Document = {"status": "running", "duration": None}
        with OUTPUTS.lock:
            record.update(outputs=OUTPUTS.start_cell(), execution_count=OUTPUTS.count)
            record["metadata"] = {**cell.metadata, "firesteel": {"number": cell.number}, "papermill": progress}
        self._keeper.save_soon()
        started, status = time.monotonic(), "completed"
        try:
            if cell.number:
                self._interpreter.run_cell(self._notebook, cell)
            else:
                source = record["source"] = injected_source(self._job["parameters"], self._shell.user_ns)
                self._shell.run(source, "Parameters")
        except BaseException as error:
            if isinstance(error, NotebookExit) or (isinstance(error, SystemExit) and not error.code):
                raise NotebookExit(*error.args if isinstance(error, NotebookExit) else ()) from None
            lines = _traceback_of(error).split("\n")
            OUTPUTS.add(
                {"output_type": "error", "ename": type(error).__name__, "evalue": str(error), "traceback": lines}
            )
            if not cell.has_tag("raises-exception"):
                status = "failed"
                for notebook, inner in self._interpreter.stack[1:][-1:]:
                    self.where += f" (in {where_in(notebook, inner).replace('Cell', 'cell', 1)})"
                raise
            log(f"{self.where} raised, as its tag allows: {summarize(error)}")
        finally:
            self._interpreter.stack.clear()
            progress.update(status=status, duration=round(time.monotonic() - started, 3))

    def run(self) -> str | None:
        """Gives the notebook's exit value. The executed notebook is kept however this ends."""
        outcome = "Failed"
        try:
            self._interpreter.give_names(start_session(self._job))
            if "connect" not in self._job:
                share_context()
            for cell, record in zip(self._cells, self._records):
                if language_of(cell, self._notebook)[0] not in ("skip", "md") and (
                    cell.source.strip() or not cell.number
                ):
                    self._run_cell(cell, record)
            outcome = "Completed"
        except NotebookExit as end:
            outcome = "Completed"
            return str(end) or None
        finally:
            self._keeper.save_last(outcome)
            stop_session()
        return None


def run_notebook(job: Job, files: NotebookFiles) -> int:
    # The termination message names the running cell, so a result that a cell writes waits in another file.
    os.environ[RESULT_VARIABLE] = work_path("result")
    # As in Jupyter, modules are found in the working folder.
    sys.path.insert(1, os.getcwd())
    if job["parameters"]:
        log_unused(job["parameters"], files.all_text())
    run = _Run(job, files)
    try:
        value = run.run()
    except BaseException as error:
        if not run.where:
            raise
        known = (as_needs_context(error) if "connect" in job else None) or error
        reason, summary = (
            (known.reason, str(known)) if isinstance(known, JobError) else ("CellFailed", summarize(error))
        )
        report_failure(reason, summary, run.where)
        print(_traceback_of(error), file=sys.__stdout__)
        log(f"{run.where} failed: {summary}")
        return 1
    report_result(read_result(work_path("result")) if value is None else value.encode(errors="replace"))
    return 0
