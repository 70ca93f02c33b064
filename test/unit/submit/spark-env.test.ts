import { expect, it } from "vitest";
import { scriptForPods } from "../../../src/submit/spark-env.ts";
import { Workspace } from "../../support/workspace.ts";

it.for([
  "export JAVA_HOME=/mine TZ=UTC",
  'JAVA_HOME="/mine,\\\n/other"\nTZ=UTC',
  "if true; then\n  TZ=UTC\n  export JAVA_HOME=/mine; fi",
  "[ -d / ] && export JAVA_HOME=/mine\nTZ=UTC # no new line",
  ". ./sibling.sh",
  "JAVA_HOME=/mine # as on this laptop\nTZ=UTC",
])("leaves a pod its own Java, and all else that spark-env.sh sets, after %j", async (given, test) => {
  const workspace = new Workspace(test, {
    "spark-env.sh": scriptForPods(given).script,
    "sibling.sh": "JAVA_HOME=/mine TZ=UTC",
  });
  const line = 'set -a; . ./spark-env.sh; bash -c "echo \\$JAVA_HOME \\$TZ"';
  expect(await workspace.start("bash", ["-c", line], { JAVA_HOME: "/pod" }).ended).toMatchObject({
    out: "/pod UTC\n",
    err: "",
  });
});
