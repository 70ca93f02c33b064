#!/bin/bash
# Puts the Comet of this version, built for this Spark and its Scala, into /opt/comet, and its native library into /tmp.
set -euo pipefail

[[ $(echo /opt/spark/jars/spark-core_*.jar) =~ _([0-9.]+)-([0-9]+\.[0-9]+) ]]
scala=${BASH_REMATCH[1]} spark=${BASH_REMATCH[2]}
artifact=comet-spark-spark${spark}_$scala
if ! bash /tmp/fetch-package.sh "org.apache.datafusion:$artifact:$1" /tmp/jars > /tmp/fetch.log 2>&1; then
  # Ivy reports a repository that it cannot reach among its errors, and a missing package only as a warning.
  if grep --quiet ':::: ERRORS' /tmp/fetch.log || ! grep --quiet 'module not found' /tmp/fetch.log; then
    tail --lines=30 /tmp/fetch.log
  else
    echo "Comet $1 has no jar for Spark $spark; build with a Spark that it supports, such as --build-arg SPARK_VERSION=4.1.4."
  fi >&2
  exit 1
fi
mkdir /opt/comet
mv /tmp/jars/*"$artifact"*.jar /opt/comet/comet.jar
# Where Java finds no such library, Comet unpacks these 140 MB each time that a JVM starts.
unpack='import sys, zipfile; sys.stdout.buffer.write(zipfile.ZipFile(sys.argv[1]).read(sys.argv[2]))'
python3 -c "$unpack" /opt/comet/comet.jar "org/apache/comet/linux/$(uname -m | sed s/x86_64/amd64/)/libcomet.so" > /tmp/libcomet.so
