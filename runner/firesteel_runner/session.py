"""The SparkSession of a notebook or a SQL file."""

from __future__ import annotations

import os
from contextlib import suppress

import pyspark
from pyspark.sql import SparkSession

from .job import Job


def start_session(job: Job) -> SparkSession:
    """As in Spark's shells, INFO lines are off from here on, unless the job has chosen its logging."""
    spark = SparkSession.builder.getOrCreate()
    if "connect" in job:
        return spark
    conf = spark.sparkContext.getConf()
    has_own_file = os.path.exists(os.path.join(os.environ.get("SPARK_CONF_DIR", ""), "log4j2.properties"))
    if not (has_own_file or conf.get("spark.log.level") or "log4j" in conf.get("spark.driver.extraJavaOptions", "")):
        spark.sparkContext.setLogLevel("WARN")
    return spark


def stop_session() -> None:
    """The job's outcome is settled by now, and the job may have stopped or replaced the context itself.

    A Connect client has no context, and its parent process ends its sessions.
    """
    with suppress(Exception):
        if pyspark.SparkContext._active_spark_context:
            pyspark.SparkContext._active_spark_context.stop()


def share_context() -> None:
    """Lets a notebook call SparkContext(), as it had to where it was written, and get the context that is running."""
    from pyspark import SparkContext

    initialize = SparkContext.__init__

    def initialize_once(context: SparkContext, *args: object, **kwargs: object) -> None:
        if context is not SparkContext._active_spark_context:
            initialize(context, *args, **kwargs)

    SparkContext.__new__ = lambda kind, *_, **__: SparkContext._active_spark_context or object.__new__(kind)
    SparkContext.__init__ = initialize_once
