# The generator of TPC-H's data, for the node, which has no uplink. The secrets are those of images/engine/Dockerfile.
ARG BASE=debian:bookworm-slim
FROM ${BASE}
RUN --mount=type=secret,id=apt,target=/etc/apt/apt.conf.d/99build \
    apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends python3-pip
RUN --mount=type=secret,id=pip,target=/etc/pip.conf --mount=type=secret,id=certificates,target=/tmp/certificates.pem \
    if [ -s /tmp/certificates.pem ]; then export PIP_CERT=/tmp/certificates.pem; fi \
 && pip install --quiet --no-cache-dir --break-system-packages tpchgen-cli==4.0.0
ENTRYPOINT ["tpchgen-cli"]
