#!/bin/bash
# Installs the Connect client's libraries in a folder of their own, since PySpark behaves differently once it can import
# pandas and PyArrow. Python finds them, behind the image's other packages, only with FIRESTEEL_USE_CONNECT_LIBRARIES set.
set -euo pipefail

# A job runs on a Connect server only from Spark 4 on.
if grep --quiet '^Spark 3' "$SPARK_HOME/RELEASE"; then exit; fi

if [ -s /tmp/certificates.pem ]; then export PIP_CERT=/tmp/certificates.pem; fi
export PIP_QUIET=1 PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore
folder=$FIRESTEEL_CONNECT_LIBRARIES/$(python3 -c 'import sys; print(sys.implementation.cache_tag)')
pip install --no-deps --no-compile --target "$folder" --requirement "$(dirname "$0")/connect-libraries.txt"
rm -rf "$folder"/{bin,pandas/tests,pyarrow/{tests,include,src}} "$folder"/numpy/{,*/}tests
echo "import os, sys; os.environ.get('FIRESTEEL_USE_CONNECT_LIBRARIES') == 'true' and sys.path.append('$folder')" \
  > "$(python3 -c 'import site; print(site.getsitepackages()[0])')/firesteel-connect-libraries.pth"

# A client imports PySpark from its folder, which is quicker than from the zip, and may not write bytecode there.
# Image formats round a file's time in different ways, so the bytecode is checked by the source's hash.
python3 -W ignore -m compileall -q -j 0 --invalidation-mode checked-hash -x /tests/ "$folder" "$SPARK_HOME/python/pyspark"
