"""A job's Python files, files, archives, jars and packages, for its own process and for its sessions on the server."""

from __future__ import annotations

import os
import pickle
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from .files import fetch, local_path, name_of, work_path
from .job import Connect
from .outcome import JobError, log, summarize

if TYPE_CHECKING:
    from pyspark.sql.connect.session import SparkSession

_ARCHIVE_FORMATS = {".zip": "zip", ".jar": "zip", ".tar": "tar", ".tar.gz": "gztar", ".tgz": "gztar"}


def _fetched(uri: str, field: str) -> str:
    path = fetch(uri)
    if not path:
        raise JobError("MainFileNotFound", f"There is no file {uri.split('?')[0]}; check spec.deps.{field}")
    return os.path.abspath(path)


def _named(path: str, name: str, folder: str) -> Path:
    """The file under another name, since an artifact has the name of its file."""
    link = Path(folder, name)
    if not os.path.lexists(link):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    return link


def _package_uploads(folder: str) -> list[tuple[str, str]]:
    """Native code cannot be imported from a zip, and only a session's Python files get on its workers' path.

    So an empty zip takes a place on that path, and Spark then unpacks the archive in place of it.
    """
    placeholder, archive = f"{folder}.zip", f"{folder}.tar"
    # Spark refuses a tar file that has an entry for the folder itself.
    with tarfile.open(archive, "w", format=tarfile.GNU_FORMAT, dereference=True) as tar:
        for name in os.listdir(folder):
            tar.add(os.path.join(folder, name), name)
    Path(placeholder).write_bytes(b"PK\x05\x06".ljust(22, b"\0"))
    log(f"The server gets these packages from the job's pod, as {os.path.getsize(archive) / 2**20:.0f} MiB.")
    return [("pyfile", Path(placeholder).as_uri()), ("archive", f"{Path(archive).as_uri()}#{Path(placeholder).name}")]


class Artifacts:
    def __init__(self, connect: Connect, packages: str) -> None:
        """Puts the files where a driver has them: on Python's path, in the working folder and under SparkFiles."""
        self._root = work_path("spark-files")
        # Each upload is the kind that addArtifacts takes, and a file's URI.
        self._uploads = _package_uploads(packages) if packages else []
        for uri in connect["pyFiles"]:
            self._add_python_file(uri)
        for kind, uris in (("jar", connect["jars"]), ("file", connect["files"]), ("archive", connect["archives"])):
            for uri in uris:
                self._add(kind, uri)
        if os.path.isdir(self._root):
            self._show_files()

    def _add_python_file(self, uri: str) -> None:
        folder = local_path(uri)
        if folder and os.path.isdir(folder):
            sys.path.insert(1, folder)
            return
        path, name = _fetched(uri, "pyFiles"), name_of(uri)
        # A wheel is a zip, under a name that Spark does not take.
        name += "" if name.endswith((".py", ".zip", ".egg", ".jar")) else ".zip"
        link = _named(path, name, work_path("python-files"))
        entry = str(link.parent if name.endswith(".py") else link)
        if entry not in sys.path:
            sys.path.insert(1, entry)
        self._uploads.append(("pyfile", link.as_uri()))

    def _add(self, kind: str, uri: str) -> None:
        uri, _, alias = uri.partition("#")
        path, name = _fetched(uri, f"{kind}s"), name_of(uri)
        alias = os.path.basename(alias) or name
        if kind == "jar":
            name += "" if name.endswith(".jar") else ".jar"
            self._uploads.append((kind, _named(path, name, work_path("jars")).as_uri()))
        elif kind == "file":
            self._uploads.append((kind, _named(path, alias, self._root).as_uri()))
        else:
            self._unpack(path, name, os.path.join(self._root, alias))
            link = _named(path, name, tempfile.mkdtemp(dir=work_path()))
            self._uploads.append((kind, f"{link.as_uri()}#{alias}"))

    def _unpack(self, path: str, name: str, folder: str) -> None:
        form = next((form for ending, form in _ARCHIVE_FORMATS.items() if name.endswith(ending)), None)
        try:
            if not form:
                raise ValueError(f"its name ends in none of {', '.join(_ARCHIVE_FORMATS)}")
            shutil.unpack_archive(path, folder, form)
        except Exception as error:
            message = f"{name} cannot be unpacked ({summarize(error)}); check spec.deps.archives"
            raise JobError("MainFileInvalid", message) from error

    def _show_files(self) -> None:
        if os.access(".", os.W_OK):
            for name in os.listdir(self._root):
                _named(os.path.join(self._root, name), name, ".")
        else:
            os.chdir(self._root)
        # pyspark-client has no SparkFiles. The full PySpark would ask the JVM, anywhere but in a worker.
        files = getattr(sys.modules["pyspark"], "SparkFiles", None)
        if files:
            files._root_directory, files._is_running_on_worker = self._root, True

    def add_to(self, spark: SparkSession) -> None:
        _upload(spark, self._uploads)

    def with_python_path(self, function: object, server_side_session_id: str) -> object:
        """A foreachBatch function runs in a Python of the server's, which Spark does not tell of the session's files."""
        from pyspark import cloudpickle

        names = [name_of(uri) for kind, uri in self._uploads if kind == "pyfile"]
        if not names:
            return function

        # As an inner function, this is pickled whole.
        def load(pickled: bytes) -> object:
            for blocks in os.environ.get("SPARK_LOCAL_DIRS", "").split(","):
                for folder in Path(blocks).parent.glob(f"spark-*/userFiles-*/{server_side_session_id}"):
                    sys.path[1:1] = [str(folder), *(str(folder / name) for name in names if not name.endswith(".py"))]
            return pickle.loads(pickled)

        class LoadedOnServer:
            def __reduce__(self) -> tuple[object, tuple[bytes]]:
                return load, (cloudpickle.dumps(function),)

        return LoadedOnServer()

    def add_packages(self, folder: str, spark: SparkSession | None) -> None:
        """For what a cell installs while the notebook runs."""
        uploads = _package_uploads(folder)
        self._uploads += uploads
        if spark:
            _upload(spark, uploads)


def _upload(spark: SparkSession, uploads: list[tuple[str, str]]) -> None:
    # PySpark puts each zip that it sends on the path.
    path = list(sys.path)
    for kind, uri in uploads:
        spark.addArtifacts(uri, **({} if kind == "jar" else {kind: True}))
    sys.path[:] = path
