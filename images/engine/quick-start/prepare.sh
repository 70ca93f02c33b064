#!/bin/bash
# Does once, at build time, what every driver and executor would otherwise do as it starts.
set -euo pipefail
here=$(dirname "$0")
work=$(mktemp --directory)
chmod 777 "$work"

# Python cannot cache what it compiles from a zip. A compiled file is passed over by another Python, or if its source has changed.
for zip in "$SPARK_HOME"/python/lib/*.zip; do
  python3 -m zipfile --extract "$zip" "$work/python"
  # SparkContext.stop() waits for the accumulators' server, which looks for that only once a second.
  find "$work/python" -path '*/pyspark/accumulators.py' -exec sed --in-place --regexp-extended \
    's/poll\(1000\)/poll(50)/; s/\[\], \[\], 1\)/[], [], 0.05)/; s/(target=server.serve_forever)\)/\1, args=(0.05,))/' {} +
  python3 -W ignore -m compileall -q -j 0 -b -d "$zip" --invalidation-mode checked-hash "$work/python"
  rm "$zip"
  (cd "$work/python" && python3 -m zipfile --create "$zip" ./*)
  rm -r "$work/python"
done

# Debian's JRE has the compiler's modules, and lacks only their commands.
java com.sun.tools.javac.Main -d "$work/agent" "$here/QuickExit.java"
echo "Premain-Class: QuickExit" > "$work/manifest"
java --module jdk.jartool/sun.tools.jar.Main --create --file "$here/quick-exit.jar" --manifest "$work/manifest" -C "$work/agent" .

python3 "$here/rehearse.py" "$work"
jars=("$SPARK_HOME"/jars/*.jar)
(IFS=: && echo "${jars[*]}") > "$here/jars"
sed 's/ id: .*//' "$work"/*.classes | awk '!seen[$0]++' > "$work/all"
classpath=$(python3 "$here/order-jars.py" "$work/all" "${jars[@]}")
"$JAVA_HOME/bin/java" -Xshare:dump -Xmx1g -XX:SharedClassListFile="$work/all" -XX:SharedArchiveFile="$here/spark.jsa" \
  -cp "$classpath" > "$work/dump.log" || { tail "$work/dump.log" && exit 1; }
echo "$classpath" > "$here/classpath"
python3 - "${jars[@]}" > "$here/names-in-jars" << 'END'
import sys, zipfile
print(*sorted({name.split("/")[0] for jar in sys.argv[1:] for name in zipfile.ZipFile(jar).namelist()}), sep="\n")
END

sed --in-place "s|^exec \"\${CMD\[@\]}\"\$|exec $here/with-class-data \"\${CMD[@]}\"|" "$SPARK_HOME/bin/spark-class"
grep --quiet with-class-data "$SPARK_HOME/bin/spark-class"
rm -rf "$work" /tmp/hsperfdata_*
