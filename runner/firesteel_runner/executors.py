"""Gives the executors the driver's own copy of the packages, so that none of them asks an index."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import zipfile
from typing import TYPE_CHECKING

from .outcome import log

if TYPE_CHECKING:
    from pyspark import SparkContext

PACKAGES_VARIABLE = "FIRESTEEL_PACKAGES"


def add_to_path(folder: str) -> None:
    """For the processes that start from now on: behind Spark and the job's own modules, and ahead of the image's."""
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), folder]))


def _packed(folder: str, context: SparkContext) -> str:
    """Packed this late, the file has the bytecode of what the driver has imported.

    zstd saves more time than it takes, and gzip does not. Executors with another image may lack zstd.
    """
    # Spark would unpack a file that ends in .tar, in the driver and into each executor's working folder.
    archive = f"{folder}.packed"
    if not os.path.exists(archive):
        conf = context.getConf()
        images = {conf.get(f"spark.kubernetes.{role}.container.image") for role in ("driver", "executor")}
        compression = ["-I", "zstd -1 -T0"] if shutil.which("zstd") and len(images) == 1 else []
        if shutil.which("tar"):
            tar = subprocess.run(["tar", *compression, "-cf", archive, "-C", folder, "."], check=False)
            # 1 only means that a folder changed meanwhile, as when another thread's import writes bytecode.
            if tar.returncode != 1:
                tar.check_returncode()
        else:
            os.rename(shutil.make_archive(folder, "tar", folder), archive)
    return archive


def _unpacker(folder: str) -> str:
    """The zip's name is the same for every folder, and its content too."""
    path = os.path.join(os.path.dirname(folder), "firesteel-unpack.zip")
    if not os.path.exists(path):
        with zipfile.ZipFile(path, "w", strict_timestamps=False) as file:
            file.write(os.path.join(os.path.dirname(__file__), "unpack_on_executor.py"), "sitecustomize.py")
    return path


def ship(context: SparkContext, folder: str) -> None:
    """Spark serves the files from the driver, and puts them where each executor's Python workers start."""
    # This is for the workers that run beside the driver, such as those of a local master.
    paths = [folder]
    if not context.master.startswith("local"):
        archive, unpacker = _packed(folder, context), _unpacker(folder)
        context.addFile(archive)
        context.addFile(unpacker)
        paths += [os.path.basename(unpacker), os.path.basename(folder)]
        log(f"The executors get these packages from the driver, as {os.path.getsize(archive) / 2**20:.0f} MiB.")
    # Unlike spark.executorEnv, this leaves the executors' own PYTHONPATH in place.
    context.environment["PYTHONPATH"] = os.pathsep.join(filter(None, [*paths, context.environment.get("PYTHONPATH")]))


def ship_with_each_context(folder: str) -> None:
    """A script creates its own context, at a time and with settings of its choosing."""
    from pyspark import SparkContext

    initialize = SparkContext.__init__

    @functools.wraps(initialize)
    def initialize_and_ship(context: SparkContext, *args: object, **kwargs: object) -> None:
        initialize(context, *args, **kwargs)
        ship(context, folder)

    SparkContext.__init__ = initialize_and_ship


def ship_from_now_on(folder: str) -> None:
    """For what a cell installs while the notebook runs."""
    from pyspark import SparkContext

    ship_with_each_context(folder)
    if SparkContext._active_spark_context:
        ship(SparkContext._active_spark_context, folder)
