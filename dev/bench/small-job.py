"""Sums the numbers below its argument, through a shuffle, with the API that every way of running a job has."""

import sys

from pyspark.sql import SparkSession
from pyspark.sql import functions as f

spark = SparkSession.builder.getOrCreate()
groups = spark.range(int(sys.argv[1])).groupBy(f.col("id") % 10).agg(f.sum("id").alias("total")).collect()
print("Sum", sum(row.total for row in groups))
spark.stop()
