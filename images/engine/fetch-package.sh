#!/bin/bash
# Puts the hadoop-aws of this Spark's own Hadoop, and the AWS SDK that it was built with, into /opt/s3a.
set -euo pipefail

if [ -s /tmp/certificates.pem ]; then
  csplit --quiet --elide-empty-files --prefix=/usr/local/share/ca-certificates/given- --suffix-format=%03d.crt \
    /tmp/certificates.pem '/BEGIN CERTIFICATE/' '{*}'
  update-ca-certificates > /dev/null 2>&1
fi
if [ -n "${MAVEN_REPOSITORY:-}" ]; then export DEFAULT_ARTIFACT_REPOSITORY=$MAVEN_REPOSITORY; fi

hadoop=$(basename /opt/spark/jars/hadoop-client-api-*.jar .jar)
touch /tmp/nothing.py
# Spark resolves packages before it runs anything.
export SPARK_HOME=/opt/spark JAVA_HOME=/opt/java SPARK_LOCAL_IP=127.0.0.1
/opt/spark/bin/spark-submit --conf spark.jars.ivy=/tmp/ivy \
  --packages "org.apache.hadoop:hadoop-aws:${hadoop#hadoop-client-api-}" /tmp/nothing.py
mkdir /opt/s3a
mv /tmp/ivy/jars/*.jar /opt/s3a/
rm -r /tmp/ivy
