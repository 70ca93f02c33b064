"""Keeps a Spark Connect session open, with no request, until the test lets it go on."""

import sys

from pyspark.sql import SparkSession
from talk import await_test

spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
spark.sql("CREATE TEMPORARY VIEW kept AS SELECT id FROM range(7)")
await_test()
print(spark.table("kept").count())
spark.stop()
