"""Reads and writes a job's files wherever Spark can, and with Spark's settings for that file system."""

from __future__ import annotations

import codecs
import hashlib
import os
import posixpath
import re
import shutil
import tempfile
from contextlib import closing
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit
from urllib.request import urlopen

from .outcome import JobError, summarize

WORK_VARIABLE = "FIRESTEEL_WORK_FOLDER"
NO_JVM_VARIABLE = "FIRESTEEL_NO_JVM"


def work_path(*names: str) -> str:
    """A path on the driver's scratch volume, since the root may be read-only and the user may have no home."""
    if WORK_VARIABLE not in os.environ:
        scratch = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]
        os.environ[WORK_VARIABLE] = tempfile.mkdtemp(prefix="firesteel-", dir=scratch or None)
    return os.path.join(os.environ[WORK_VARIABLE], *names)


def name_of(uri: str) -> str:
    """A file's name, without the query of a signed URL."""
    return posixpath.basename(unquote(urlsplit(uri).path) if re.match(r"\w[\w+.-]+:", uri) else uri)


def _copy_with_hadoop(uri: str, path: str, *, is_upload: bool) -> bool:
    if NO_JVM_VARIABLE in os.environ:
        raise ValueError(f"a job on a Connect server has no JVM, which {urlsplit(uri).scheme}:// needs")
    from pyspark.java_gateway import launch_gateway

    # Under spark-submit this connects to the JVM that is running already.
    with closing(launch_gateway()) as gateway:
        spark, path_of = gateway.jvm.org.apache.spark, gateway.jvm.org.apache.hadoop.fs.Path
        remote, local = path_of(spark.util.Utils.resolveURI(uri)), path_of(gateway.jvm.java.io.File(path).toURI())
        system = remote.getFileSystem(spark.deploy.SparkHadoopUtil.get().newConfiguration(spark.SparkConf()))
        if is_upload:
            # The stream that Spark's own writes use. S3A's copyFromLocalFile can fail against a store where this works.
            source, target = gateway.jvm.java.io.FileInputStream(path), system.create(remote, True)
            gateway.jvm.org.apache.hadoop.io.IOUtils.copyBytes(source, target, 1 << 16, True)
        elif system.isFile(remote):
            system.copyToLocalFile(False, remote, local, True)
        else:
            return False
    return True


def _download(url: str, path: str) -> bool:
    try:
        with urlopen(url, timeout=60) as response, open(path, "wb") as file:
            shutil.copyfileobj(response, file)
    except HTTPError as error:
        if error.code != 404:
            raise
        return False
    return True


def local_path(uri: str) -> str | None:
    if uri.startswith(("local:", "file:")):
        return unquote(re.sub(r"^\w+:(//(localhost)?(?=/))?", "", uri))
    return None if re.match(r"\w[\w+.-]+:/", uri) else uri


def _needs_hadoop(uri: str) -> bool:
    return local_path(uri) is None and not uri.startswith(("http:", "https:", "ftp:"))


def fetch(uri: str) -> str | None:
    """The file's path on this disk, or None if there is no such file. A remote file is fetched once."""
    path = local_path(uri)
    if path is not None:
        return path if os.path.isfile(path) else None
    path = work_path("files", hashlib.sha256(uri.encode()).hexdigest()[:12], name_of(uri))
    if os.path.exists(path):
        return path
    os.makedirs(os.path.dirname(path), exist_ok=True)
    try:
        exists = _copy_with_hadoop(uri, path, is_upload=False) if _needs_hadoop(uri) else _download(uri, path)
        return path if exists else None
    except Exception as error:
        message = f"{name_of(uri)} cannot be fetched ({summarize(error)}); check its URL and the driver's access to it"
        raise JobError("MainFileNotFound", message) from error


def store(content: bytes, uri: str) -> None:
    path = local_path(uri) or work_path("upload")
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.write(content)
    if local_path(uri) is None:
        _copy_with_hadoop(uri, path, is_upload=True)


def read_text(path: str) -> str:
    """Reads UTF-8, or UTF-16 with a byte-order mark, and any line ending as a newline."""
    with open(path, "rb") as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    try:
        with open(path, encoding="utf-16" if is_wide else "utf-8-sig") as text:
            return text.read()
    except UnicodeError as error:
        raise JobError("MainFileInvalid", f"{os.path.basename(path)} is not UTF-8; save it as UTF-8") from error
