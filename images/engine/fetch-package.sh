#!/bin/bash
# Puts a Maven package and all that it depends on into a folder. Arguments: its coordinates, and that folder.
set -euo pipefail

if [ -s /tmp/certificates.pem ]; then
  csplit --quiet --elide-empty-files --prefix=/usr/local/share/ca-certificates/given- --suffix-format=%03d.crt \
    /tmp/certificates.pem '/BEGIN CERTIFICATE/' '{*}'
  update-ca-certificates > /dev/null 2>&1
fi
if [ -n "${MAVEN_REPOSITORY:-}" ]; then export DEFAULT_ARTIFACT_REPOSITORY=$MAVEN_REPOSITORY; fi

touch /tmp/nothing.py
# Spark resolves packages before it runs anything.
export SPARK_HOME=/opt/spark JAVA_HOME=/opt/java SPARK_LOCAL_IP=127.0.0.1
/opt/spark/bin/spark-submit --conf spark.jars.ivy=/tmp/ivy --packages "$1" /tmp/nothing.py
mkdir "$2"
mv /tmp/ivy/jars/*.jar "$2"
rm -r /tmp/ivy
