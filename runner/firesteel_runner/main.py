"""Installs the job's packages, and then starts Python again to run the job, so that it has imported none too early."""

from __future__ import annotations

import io
import json
import os
import platform
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from .cells import is_databricks_export
from .executors import PACKAGES_VARIABLE, add_to_path, ship_with_each_context
from .files import NO_JVM_VARIABLE, fetch, name_of, read_text, work_path
from .job import Job
from .outcome import JobError, log, report_failure
from .requirements import first_module, inline_metadata
from .script import run_script

_EXIT_SECONDS = 10


def _script_text(path: str) -> str:
    """A script may declare another encoding, which Python reads itself."""
    return Path(path).read_text(encoding="utf-8-sig", errors="replace")


def _script_requirements(source: str, name: str) -> list[str]:
    requirements, python = inline_metadata(source, name)
    versions = first_module("pip._vendor.packaging.specifiers", "packaging.specifiers") if python else None
    with suppress(ValueError):
        if versions and not versions.SpecifierSet(python).contains(platform.python_version()):
            log(f"{name} asks for Python {python}, and runs on {platform.python_version()}, which Spark has here.")
    return requirements


def _is_notebook(job: Job, path: str) -> bool:
    if job["format"] == "script":
        return is_databricks_export(_script_text(path))
    return job["format"] != "sql" or is_databricks_export(read_text(path))


def _install(job: Job, uri: str, path: str) -> str | None:
    if not os.access(os.path.expanduser("~"), os.W_OK):
        os.environ["HOME"] = work_path()
    requirements = list(job["requirements"])
    if _is_notebook(job, path):
        from .install import add_notebook_tools
        from .notebook_files import NotebookFiles

        add_notebook_tools(job)
        requirements += NotebookFiles(job, uri).check_and_list_requirements()
    elif job["format"] == "script" and job["inlineMetadata"]:
        requirements += _script_requirements(_script_text(path), name_of(uri))
    if not (requirements or job["constraints"]):
        return None
    from .install import install_packages

    return install_packages(requirements, job)


def _prepare(job: Job, uri: str, path: str) -> None:
    packages = _install(job, uri, path)
    if job["format"] != "script":
        # A table may hold any text, whatever the locale.
        os.environ.setdefault("PYTHONIOENCODING", "utf-8:backslashreplace")
    if packages:
        add_to_path(packages)
    elif "connect" in job:
        # Such a job is meant to be over in seconds, and has no packages that anything imported so far could hide.
        return
    os.environ[PACKAGES_VARIABLE] = packages or ""
    os.execv(sys.executable, [sys.executable, *sys.argv])


def _run(job: Job, uri: str, path: str, packages: str) -> int:
    sys.argv = [path, *sys.argv[2:]]
    sys.path[0] = os.path.dirname(os.path.realpath(path))
    if "connect" in job:
        from .connect import become_client

        become_client(job["connect"], job["parameters"], packages)
    elif packages:
        ship_with_each_context(packages)
    if _is_notebook(job, path):
        from .install import add_notebook_tools

        add_notebook_tools(job)
        from .notebook import run_notebook
        from .notebook_files import NotebookFiles

        code = run_notebook(job, NotebookFiles(job, uri))
        # As with a kernel, a thread that a cell has left running does not outlive the notebook.
        deadline = threading.Timer(_EXIT_SECONDS, os._exit, [code])
        deadline.daemon = True
        deadline.start()
        return code
    if job["format"] == "script":
        return run_script(path, is_client="connect" in job)
    from .sql import run_sql_file

    return run_sql_file(job, read_text(path))


def _start_without_spark_submit() -> None:
    from .connect_import import find_client

    # A container's first process ignores a signal for which it has no handler.
    signal.signal(signal.SIGTERM, lambda number, _: os._exit(128 + number))
    os.environ[NO_JVM_VARIABLE] = "true"
    # The log is a pipe, and a job that is killed must not take its last lines with it.
    os.environ.setdefault("PYTHONUNBUFFERED", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    find_client()


def main() -> None:
    job: Job = json.loads(Path(sys.argv[0]).with_name("job.json").read_text(encoding="utf-8"))
    uri, packages = sys.argv[1], os.environ.pop(PACKAGES_VARIABLE, None)
    if "connect" in job:
        _start_without_spark_submit()
    try:
        path = fetch(uri)
        if not path:
            message = f"There is no file {uri.split('?')[0]}; check spec.mainApplicationFile, the image and its volumes"
            raise JobError("MainFileNotFound", message)
        if packages is None:
            _prepare(job, uri, path)
        sys.exit(_run(job, uri, path, packages or ""))
    except JobError as error:
        report_failure(error.reason, str(error))
        sys.exit(f"firesteel: {error}.")
