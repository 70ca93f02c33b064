# Apache Spark with PySpark, laid out like the official image. Build with this folder as the context.
# BASE is any Debian 12 image. Behind a mirror or proxy, pass the optional secrets `apt` (apt.conf lines),
# `pip` (a pip.conf) and `certificates` (a CA bundle); none of them stays in the image.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS runtime
RUN --mount=type=secret,id=apt,target=/etc/apt/apt.conf.d/99build \
    apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
      openjdk-17-jre-headless python3 python3-pip tini procps libnss-wrapper \
 && rm -rf /var/lib/apt/lists/* /var/cache/apt/* \
 && ln -s /usr/lib/jvm/java-17-openjdk-* /opt/java \
 && groupadd --system --gid 185 spark \
 && useradd --system --uid 185 --gid spark --home-dir /nonexistent spark

# Spark is laid out where it stays: copying its 500 MB from another stage would take as long as getting it.
FROM runtime AS spark
ARG SPARK_VERSION=4.3.0
COPY install-spark.sh /usr/local/src/
RUN --mount=type=secret,id=pip,target=/etc/pip.conf --mount=type=secret,id=certificates,target=/tmp/certificates.pem \
    bash /usr/local/src/install-spark.sh "${SPARK_VERSION}"

# The hadoop-aws of this Spark's own Hadoop, and the AWS SDK that it was built with.
FROM spark AS connector
# Empty means Maven Central.
ARG MAVEN_REPOSITORY=
COPY fetch-package.sh /tmp/
RUN --mount=type=secret,id=certificates,target=/tmp/certificates.pem \
    hadoop=$(basename /opt/spark/jars/hadoop-client-api-*.jar .jar) \
 && bash /tmp/fetch-package.sh "org.apache.hadoop:hadoop-aws:${hadoop#hadoop-client-api-}" /opt/s3a

FROM spark AS comet-files
ARG MAVEN_REPOSITORY=
ARG COMET_VERSION=1.2.0
COPY fetch-package.sh fetch-comet.sh /tmp/
RUN --mount=type=secret,id=certificates,target=/tmp/certificates.pem bash /tmp/fetch-comet.sh "${COMET_VERSION}"

FROM spark AS engine
COPY examples /opt/spark/examples/firesteel/src
# Debian's JRE has the compiler's modules, and lacks only their commands.
RUN cd /opt/spark/examples/firesteel \
 && java -cp '/opt/spark/jars/*' com.sun.tools.javac.Main -proc:none -d /tmp/classes src/*.java \
 && mkdir jars \
 && java --module jdk.jartool/sun.tools.jar.Main --create --file jars/firesteel-examples.jar -C /tmp/classes . \
 && rm -rf /tmp/classes /tmp/hsperfdata_* \
 && install --directory --owner spark --group spark --mode 775 /opt/spark/work-dir
COPY entrypoint.sh decom.sh /opt/
ENV SPARK_HOME=/opt/spark JAVA_HOME=/opt/java LANG=C.UTF-8
COPY quick-start /opt/quick-start
ARG QUICK_START=true
RUN if [ "${QUICK_START}" = true ]; then /opt/quick-start/prepare.sh; fi
# Without these tools, as on the official image, a job's packages come through pip, and so does what runs a notebook.
ARG PYTHON_TOOLS=true
ENV FIRESTEEL_NOTEBOOK_TOOLS=/opt/notebook-tools
COPY install-python-tools.sh /usr/local/src/
RUN --mount=type=secret,id=pip,target=/etc/pip.conf --mount=type=secret,id=certificates,target=/tmp/certificates.pem \
    --mount=type=secret,id=apt,target=/etc/apt/apt.conf.d/99build \
    if [ "${PYTHON_TOOLS}" = true ]; then bash /usr/local/src/install-python-tools.sh; fi
ENV FIRESTEEL_CONNECT_LIBRARIES=/opt/connect-libraries
COPY install-connect-libraries.sh connect-libraries.txt /usr/local/src/
RUN --mount=type=secret,id=pip,target=/etc/pip.conf --mount=type=secret,id=certificates,target=/tmp/certificates.pem \
    if [ "${PYTHON_TOOLS}" = true ]; then bash /usr/local/src/install-connect-libraries.sh; fi
WORKDIR /opt/spark/work-dir
USER 185:185
ENTRYPOINT ["/opt/entrypoint.sh"]

# `--target s3a` adds Hadoop's S3A connector and the AWS SDK.
FROM engine AS s3a
COPY --from=connector /opt/s3a /opt/s3a
# Behind Spark's own jars on the class path, so that the class-data archive still holds.
ENV SPARK_DIST_CLASSPATH=/opt/s3a/*

# `--target comet` adds Apache DataFusion Comet, which a job turns on with `spec.firesteel.engine: comet`.
FROM engine AS comet
COPY --from=comet-files /opt/comet /opt/comet
COPY --from=comet-files /tmp/libcomet.so /usr/lib/jni/

FROM engine
