"""Finds and imports PySpark's Connect client. This is most of a short job's time, so pandas waits until it is used."""

from __future__ import annotations

import gc
import glob
import importlib
import importlib.util
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Iterator

from .outcome import JobError, summarize

_PANDAS_MODULES = ("pandas", "pandas.api", "pandas.api.types")


def find_client() -> None:
    """Does what spark-submit would have: puts the image's PySpark on the path, for the job's subprocesses too."""
    python = os.path.join(os.environ.get("SPARK_HOME", "/opt/spark"), "python")
    if not importlib.util.find_spec("pyspark"):
        has_folder = os.path.isdir(os.path.join(python, "pyspark"))
        paths = glob.glob(os.path.join(python, "lib", "py4j*.zip" if has_folder else "*.zip"))
        paths += [python] if has_folder else []
        sys.path[1:1] = paths
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [*paths, os.environ.get("PYTHONPATH")]))
    # images/engine/install-connect-libraries.sh has the other half of these two variables.
    libraries = os.path.join(os.environ.get("FIRESTEEL_CONNECT_LIBRARIES", os.devnull), sys.implementation.cache_tag)
    if os.path.isdir(libraries) and libraries not in sys.path:
        sys.path.append(libraries)
        os.environ["FIRESTEEL_USE_CONNECT_LIBRARIES"] = "true"
    # NumPy and Arrow would start a thread for each of the node's cores. spark-submit sets this too.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"


class _Deferred(ModuleType):
    """Stands in for one of pandas' modules, in those of PySpark's that import it at their top."""

    def __getattr__(self, name: str) -> object:
        if sys.modules.get(self.__name__) is self:
            if self.__name__ == "pandas.api.types" and name.startswith("is_"):
                return lambda value: getattr(self._real(), name)(value)
            # This class has it in the annotation of a method.
            if name == "DataFrame" and sys._getframe(1).f_code.co_name == "SparkConnectClient":
                return object
        return getattr(self._real(), name)

    def _real(self) -> ModuleType:
        _remove_deferred()
        return importlib.import_module(self.__name__)


def _remove_deferred() -> None:
    for name in _PANDAS_MODULES:
        if isinstance(sys.modules.get(name), _Deferred):
            del sys.modules[name]


@contextmanager
def pandas_deferred() -> Iterator[None]:
    """Code that imports pandas afterwards gets the real one. So does code in here that uses more than its version."""
    spec = None if "pandas" in sys.modules else importlib.util.find_spec("pandas")
    records = list(Path(spec.origin).parent.parent.glob("pandas-*.dist-info")) if spec and spec.origin else []
    if len(records) == 1:
        version = records[0].stem.partition("-")[2]
        for name in _PANDAS_MODULES:
            sys.modules[name] = _Deferred(name)
            vars(sys.modules[name]).update(__spec__=spec, __path__=[], __version__=version)
    try:
        yield
    finally:
        _remove_deferred()


def import_client() -> None:
    """Nothing that an import creates is garbage, so the collector is spared it, now and when Python exits."""
    gc.disable()
    try:
        version = importlib.import_module("pyspark.version").__version__
        if int(version.split(".")[0]) < 4:
            message = (
                f"The image has PySpark {version}, and a job on a Connect server needs 4.0 or later; take a newer image"
            )
            raise JobError("ConnectClientMissing", message)
        with pandas_deferred():
            importlib.import_module("pyspark.sql.connect.session")
    except JobError:
        raise
    # protobuf has an exception of its own for a version that is too old.
    except Exception as error:
        fix = "take Firesteel's image"
        if "pyspark" in sys.modules:
            fix += ", or add pyspark[connect] to the job's requirements"
        message = f"Spark's Connect client cannot be imported ({summarize(error)}); {fix}"
        raise JobError("ConnectClientMissing", message) from error
    finally:
        gc.freeze()
        gc.enable()
