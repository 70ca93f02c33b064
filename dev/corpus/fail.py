"""Fails in the way that its argument names, among errors that do not end the job."""

import atexit
import ctypes
import os
import resource
import sys
import threading
import time
import traceback

from pyspark.sql import SparkSession, functions

WAYS = {}


def way(function):
    WAYS[function.__name__.replace("_", "-")] = function
    return function


def make_noise(spark):
    """Prints errors of every form that the job then gets over, and arranges for more at its exit."""
    for attempt in (lambda: spark.sql("SELECT * FROM cache_of_yesterday"), lambda: open("/etc/job/optional.yaml")):
        try:
            attempt()
        except Exception:
            traceback.print_exc()
    spark._jvm.java.lang.OutOfMemoryError("Java heap space").printStackTrace()
    metrics = threading.Thread(target=lambda: 1 / 0, name="metrics")
    metrics.start()
    metrics.join()
    atexit.register(lambda: os.remove("/tmp/absent.lock"))
    print("Loading the orders")


def too_large(spark):
    return spark.range(1, 2, numPartitions=1).selectExpr("id", "repeat('x', cast(id as int) * 900000000) AS text")


def price_of(row):
    raise ValueError(f"row {row} has no price")


class Halt(Exception):
    pass


@way
def key_error(spark):
    return {}["customer_id"]


@way
def raised_from(spark):
    try:
        int("n/a")
    except ValueError as error:
        raise RuntimeError("the report of 3 May cannot be built") from error


@way
def own_class(spark):
    raise Halt("the upstream table is empty")


@way
def message_of_many_lines(spark):
    raise AssertionError("2 checks failed:\nrows: 0 < 1\nnulls: 7 > 0")


@way
def message_names_a_shortage(spark):
    raise ValueError("the partner's service answered: java.lang.OutOfMemoryError: Java heap space")


@way
def exception_group(spark):
    raise ExceptionGroup("2 exports failed", [OSError("disk full"), TimeoutError("no answer")])


@way
def missing_module(spark):
    import great_expectations  # noqa: F401


@way
def recursion(spark):
    return recursion(spark)


@way
def exit_with_code(spark):
    sys.exit(3)


@way
def exit_with_text(spark):
    sys.exit("there is no input for today")


@way
def python_memory_error(spark):
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    return bytearray(4 << 30)


@way
def python_crash(spark):
    ctypes.string_at(0)


@way
def driver_killed(spark):
    return [bytearray(b"x") * 50_000_000 for _ in range(100)]


@way
def sql_syntax(spark):
    spark.sql("SELECT * frm orders WHERE")


@way
def missing_table(spark):
    spark.sql("SELECT * FROM orders").show()


@way
def missing_column(spark):
    spark.range(1).select("customer_id")


@way
def missing_input(spark):
    spark.read.parquet("/data/orders")


@way
def missing_data_source(spark):
    spark.read.format("delta").load("/data/orders")


@way
def missing_jdbc_driver(spark):
    spark.read.jdbc("jdbc:postgresql://127.0.0.1:1/shop", "orders")


@way
def task_raises(spark):
    spark.sparkContext.parallelize([7], 1).map(price_of).collect()


@way
def udf_raises(spark):
    spark.range(7, 8).select(functions.udf(price_of)("id")).collect()


@way
def divide_by_zero(spark):
    spark.conf.set("spark.sql.ansi.enabled", "true")
    spark.range(1).selectExpr("1 / id").collect()


@way
def stream_fails(spark):
    stream = spark.readStream.format("rate").load().writeStream
    stream.foreachBatch(lambda batch, number: price_of(number)).start().awaitTermination()


@way
def result_too_large(spark):
    spark.sparkContext.parallelize([0], 1).map(lambda _: os.urandom(3 << 20)).collect()


@way
def worker_crashes(spark):
    spark.sparkContext.parallelize([0], 1).map(lambda _: os.kill(os.getpid(), 9)).collect()


@way
def executor_heap(spark):
    too_large(spark).selectExpr("octet_length(text)").collect()


@way
def executor_heap_in_write(spark):
    too_large(spark).write.json("/tmp/out")


@way
def executor_heap_in_broadcast(spark):
    spark.range(9).join(functions.broadcast(too_large(spark)), "id").collect()


@way
def executor_heap_raised_from(spark):
    try:
        executor_heap(spark)
    except Exception as error:
        raise RuntimeError("the step 'join' failed") from error


@way
def own_error_after_executor_heap(spark):
    try:
        executor_heap(spark)
    except Exception:
        traceback.print_exc()
    time.sleep(3)
    key_error(spark)


@way
def driver_heap_in_collect(spark):
    spark.range(0, 900, numPartitions=9).selectExpr("repeat(cast(id % 10 as string), 1000000)").collect()


@way
def driver_heap_in_broadcast(spark):
    large = spark.range(0, 900, numPartitions=9).selectExpr("id", "repeat(cast(id % 10 as string), 1000000) AS text")
    spark.range(9).join(functions.broadcast(large), "id").collect()


@way
def own_error_after_work(spark):
    spark.range(9).count()
    key_error(spark)


session = SparkSession.builder.master("local[1]") if "local" in sys.argv[2:] else SparkSession.builder
session = session.getOrCreate()
make_noise(session)
WAYS[sys.argv[1]](session)
