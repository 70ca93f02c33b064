"""Installs packages into a folder, with uv where there is one and with pip otherwise."""

from __future__ import annotations

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from .files import fetch, work_path
from .install_errors import explain
from .job import Job
from .outcome import JobError, log
from .package_index import PackageIndex
from .requirements import SPARK_PACKAGES, client_libraries, first_module, logical_lines, split_index, without_spark

_NOTEBOOK_TOOLS = {"IPython": "ipython>=8", "nbformat": "nbformat>=5"}


def _installed_version(line: str) -> str | None:
    """`name==version` if a package that can be imported already meets the requirement."""
    module = first_module("pip._vendor.packaging.requirements", "packaging.requirements")
    with suppress(ValueError, ImportError):
        wanted = module.Requirement(line) if module else None
        if wanted and not wanted.extras and not wanted.url:
            version = metadata.version(wanted.name)
            return f"{wanted.name}=={version}" if wanted.specifier.contains(version, prereleases=True) else None
    return None


def _uv_command(scratch: Path) -> list[str]:
    # An override also holds for what other packages ask for.
    (scratch / "overrides.txt").write_text("".join(f"{name}; sys_platform == 'never'\n" for name in SPARK_PACKAGES))
    return ["uv", "pip", "install", "--python", sys.executable, "--no-progress", "--override", "overrides.txt"]


def _pip_command(scratch: Path) -> list[str]:
    """pip has no overrides, so it is offered an empty wheel for each version of PySpark that a package may ask for."""
    if not importlib.util.find_spec("pip"):
        raise JobError("PackageInstallFailed", "The image has neither uv nor pip; take an image that has one of them")
    minors = ["2.4", *(f"3.{minor}" for minor in range(6)), *(f"{major}.{m}" for major in (4, 5) for m in range(8))]
    for version in (f"{minor}.{patch}" for minor in minors for patch in range(13)):
        with zipfile.ZipFile(scratch / f"pyspark-{version}-py3-none-any.whl", "w") as wheel:
            folder = f"pyspark-{version}.dist-info"
            wheel.writestr(f"{folder}/METADATA", f"Metadata-Version: 2.1\nName: pyspark\nVersion: {version}\n")
            wheel.writestr(f"{folder}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{folder}/RECORD", "")
    options = "--no-input --no-compile --disable-pip-version-check --progress-bar=off --retries=3 --log=pip.log"
    return [sys.executable, "-m", "pip", "install", *options.split(), "--find-links=.", "--only-binary=pyspark"]


def _fetched(line: str) -> str:
    """A wheel that only Spark can fetch, as a URL that the installer takes."""
    if not re.fullmatch(r"(?!https?:|git\+)\w+:/\S+\.(whl|zip|tar\.gz)", line):
        return line
    path = fetch(line)
    if not path:
        raise JobError("PackageNotFound", f"There is no file {line}; check that requirement's path")
    return Path(path).absolute().as_uri()


def _run_installer(lines: list[str], constraints: list[str], job: Job, target: str) -> None:
    lines, own_url = split_index(lines)
    index, started = PackageIndex(job["index"], own_url), time.monotonic()
    with tempfile.TemporaryDirectory(dir=work_path()) as folder:
        scratch = Path(folder)
        (scratch / "requirements.txt").write_text("\n".join(map(_fetched, lines)), encoding="utf-8")
        (scratch / "constraints.txt").write_text("\n".join(constraints), encoding="utf-8")
        tool = "uv" if shutil.which("uv") else "pip"
        command = (_uv_command if tool == "uv" else _pip_command)(scratch)
        # A file with hashes lists every package, and has no hash for the PySpark that is left out.
        if any("--hash" in line for line in lines):
            command.append("--no-deps")
        command += ["--target", target, "-r", "requirements.txt", "-c", "constraints.txt"]
        # These settings of the image would make pip refuse --target, or count the image's packages as conflicts.
        env = {**index.environment(), "TMPDIR": folder, "NO_COLOR": "1", "PIP_USER": "0", "PIP_REQUIRE_VIRTUALENV": "0"}
        env.pop("PYTHONPATH", None)
        if os.environ.get("HOME", "").startswith(work_path()):
            env.update(UV_CACHE_DIR=os.path.join(folder, "cache"), PIP_NO_CACHE_DIR="1")
        log(f"Installing with {tool} from {index.name[0].lower()}{index.name[1:]}.")
        run = subprocess.run(
            command, cwd=folder, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
        )
        if run.returncode != 0:
            output = index.masked(run.stdout.decode(errors="replace"))
            print(output, flush=True)
            with suppress(OSError):
                details = (scratch / "pip.log").read_text(errors="replace")
                output += index.masked("\n".join(re.findall("Could not fetch URL .*", details)))
            raise explain(output, index.name)
    for empty in Path(target).glob("pyspark-*.dist-info"):
        shutil.rmtree(empty)
    versions = sorted(f"{each.metadata['Name']}=={each.version}" for each in metadata.distributions(path=[target]))
    log(f"Installed in {time.monotonic() - started:.1f} s: {' '.join(versions) or 'nothing'}")


def install_packages(requirements: list[str], job: Job) -> str | None:
    """Gives the new folder, or None if the image has all that is asked for, in which case no index is asked."""
    asked = logical_lines("\n".join(requirements))
    lines, left_out = without_spark(asked + (client_libraries(asked) if "connect" in job else []))
    constraints, _ = without_spark(logical_lines("\n".join(job["constraints"])))
    if left_out:
        log(f"The requirement on {', '.join(dict.fromkeys(left_out))} is left out, since Spark has its own.")
    present = [_installed_version(line) for line in lines if not line.startswith("-")]
    if all(present) and not (present and constraints):
        if present:
            log(f"Already installed: {' '.join(filter(None, present))}")
        return None
    target = tempfile.mkdtemp(prefix="firesteel-packages-", dir=work_path())
    _run_installer(lines, constraints, job, target)
    # Python reads .pth files only in a site folder, and PYTHONPATH names none.
    if any(Path(target).glob("*.pth")):
        Path(target, "sitecustomize.py").write_text("import os, site\nsite.addsitedir(os.path.dirname(__file__))\n")
    return target


def add_notebook_tools(job: Job) -> None:
    """Makes IPython and nbformat importable, behind every package of the job. FIRESTEEL_NOTEBOOK_TOOLS may hold them."""
    if all(map(importlib.util.find_spec, _NOTEBOOK_TOOLS)):
        return
    kept = Path(os.environ.get("FIRESTEEL_NOTEBOOK_TOOLS", work_path("tools")), sys.implementation.cache_tag)
    if not kept.is_dir():
        try:
            kept.parent.mkdir(parents=True, exist_ok=True)
            staging = tempfile.mkdtemp(dir=kept.parent)
        except OSError:
            os.environ["FIRESTEEL_NOTEBOOK_TOOLS"] = work_path("tools")
            return add_notebook_tools(job)
        log("This Python lacks IPython or nbformat, which run the notebook.")
        options = [line for line in job["requirements"] if line.startswith("-")]
        try:
            _run_installer([*options, *_NOTEBOOK_TOOLS.values()], [], job, staging)
            # Another local run may have put its own in place meanwhile.
            with suppress(OSError):
                os.rename(staging, kept)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    sys.path.append(str(kept))
