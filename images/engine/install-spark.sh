#!/bin/bash
# Lays out /opt/spark from the pyspark source package, which is a whole Spark distribution.
set -euo pipefail

if [ -s /tmp/certificates.pem ]; then export PIP_CERT=/tmp/certificates.pem; fi
work=$(mktemp --directory)
# pip unpacks the package to read its metadata, and --no-clean leaves that folder.
TMPDIR=$work pip download --quiet --no-deps --no-cache-dir --no-build-isolation --no-clean --dest "$work" "pyspark==$1"
cd "$work"/pip-download-*/pyspark*/

mkdir --parents /opt/spark/python /opt/spark/examples/src/main
mv deps/bin deps/sbin deps/jars deps/data deps/licenses /opt/spark/
find . -maxdepth 1 \( -name LICENSE -o -name NOTICE \) -exec mv {} /opt/spark/ \;
mv deps/examples /opt/spark/examples/src/main/python
mv lib pyspark /opt/spark/python/
chmod +x /opt/spark/bin/* /opt/spark/sbin/*
# The class-data archive holds each jar's time, and image formats round fractions of a second in different ways.
touch --date=@0 /opt/spark/jars/*
# Spark's scripts take a folder without this file for a source checkout.
echo "Spark $1" > /opt/spark/RELEASE
rm -r "$work"
