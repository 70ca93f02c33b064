"""Runs each TPC-H query once, and prints its seconds and a digest of its rows. Arguments: the data's folder, and its scale factor."""

import hashlib
import re
import sys
import time
from pathlib import Path

from pyspark.sql import SparkSession

data, scale = sys.argv[1:]
spark = SparkSession.builder.getOrCreate()
for table in Path(data).glob("*.parquet"):
    spark.read.parquet(str(table)).createTempView(table.stem)

for number in range(1, 23):
    text = Path(f"/queries/q{number}.sql").read_text().partition("\n")[2]
    # Query 6 has Trino's own decimals and query 15 a view. The specification divides query 11's fraction by the scale factor.
    text = re.sub(r"decimal '(.*?)'", r"\1", text).replace("REPLACE VIEW", "REPLACE TEMPORARY VIEW")
    text = text.replace("0.0001", f"{0.0001 / float(scale):.10f}")
    start = time.monotonic()
    for statement in filter(str.strip, text.split(";")):
        rows = spark.sql(statement).collect()
    seconds = time.monotonic() - start
    if not rows:
        sys.exit(f"Query {number} has no rows to compare.")
    digest = hashlib.sha256(repr(sorted(map(repr, rows))).encode()).hexdigest()[:16]
    print(f"Query {number} {digest} in {seconds:.3f} s", flush=True)
