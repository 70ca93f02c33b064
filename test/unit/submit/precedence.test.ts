import { expect, it } from "vitest";
import { decideSettings } from "../../../src/submit/precedence.ts";

it("takes Spark's keys from the JVM's options, below all else", () => {
  const env = {
    JAVA_TOOL_OPTIONS: "-Dspark.a=tool -Dspark.b=tool",
    JDK_JAVA_OPTIONS: "-Dspark.b=jdk -Dspark.c=jdk",
    SPARK_SUBMIT_OPTS: String.raw`-Xmx1g -Dspark.c='a b' "-Dspark.d=c d" -Dspark.e=x\ y=z -Dspark.f=1 -Dspark.g=1 -Dother=1 -Dspark.master=local`,
    _JAVA_OPTIONS: "-Dspark.f=last",
  };
  const { settings, notes } = decideSettings({ flags: {}, conf: [["spark.g", "conf"]], files: [], env });
  expect([[...settings].map(([key, { value }]) => `${key} ${value}`), notes]).toEqual([
    ["spark.a tool", "spark.b jdk", "spark.c a b", "spark.d c d", "spark.e x y=z", "spark.f last", "spark.g conf"],
    [],
  ]);
});
