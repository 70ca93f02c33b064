import { expect, it } from "vitest";
import { run } from "../../dev/machine/commands.ts";
import { inProject } from "../../dev/machine/paths.ts";

// The chaos run starts its own cluster, since it restarts the API server.
it("the operator loses and repeats no run through kills, a freeze, broken watches and an API server restart", async () => {
  const output = await run(process.execPath, [
    inProject("dev/chaos/main.ts"),
    "--applications=100",
    "--rounds=1",
    "--seed=1",
  ]);
  expect(JSON.parse(output)).toMatchObject({
    applications: 100,
    faults: 5,
    duplicates: 0,
    lost: 0,
    stuck: 0,
    orphans: 0,
  });
});
