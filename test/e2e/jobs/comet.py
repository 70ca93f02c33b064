"""Reports a query's plan and answer, and waits. With the argument `join`, it only builds a hash table of some 25 MB."""

import sys

from pyspark.sql import SparkSession
from talk import await_test, report

with SparkSession.builder.getOrCreate() as spark:
    if sys.argv[1:] == ["join"]:
        spark.range(0, 300_000, 1, 1).selectExpr("sha2(cast(id as string), 256) s").createTempView("t")
        report("rows", spark.sql("select /*+ shuffle_hash(b) */ count(*) from t a join t b on a.s = b.s").first()[0])
    else:
        totals = spark.range(1000).selectExpr("id % 2 as key", "id").groupBy("key").sum("id")
        rows = sorted(totals.collect())
        report("query", {"rows": rows, "plan": totals._jdf.queryExecution().executedPlan().toString()})
        await_test()
