import { expect, it } from "vitest";
import { Namespace, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Rig } from "./rig.ts";

const LOCK = "spark-operator-controller-lock";
const election = (duration: string, deadline: string) => [
  "--leader-election",
  `--leader-election-lock-name=${LOCK}`,
  `--leader-election-lease-duration=${duration}`,
  `--leader-election-renew-deadline=${deadline}`,
  "--leader-election-retry-period=200ms",
];

async function pair(test, flags: string[]) {
  await new Namespace("spark-operator").kubectl("delete", "lease", LOCK, "--ignore-not-found");
  const rig = await Rig.of(test);
  const { proxy, access } = await rig.startProxy();
  const leader = await rig.startOperator(flags, access);
  await leader.logged("leading");
  return { rig, proxy, access, leader, standby: await rig.startOperator(flags) };
}

it("keeps a standby warm and idle, and hands over on SIGTERM without waiting for the lease to run out", async (test) => {
  const { rig, leader, standby } = await pair(test, election("1h", "50m"));
  await rig.apply(application("job"));
  const driver = await rig.driver("job");
  expect((await standby.get("/readyz")).code).toBe(200);
  await until(async () =>
    expect((await standby.get("/metrics")).body).toMatch(
      /^firesteel_leader 0$[\s\S]*^firesteel_cached_applications 1$/m,
    ),
  );
  expect((await standby.get("/metrics")).body).not.toMatch(/method="(POST|PUT|PATCH)"/);

  expect(await leader.stop("SIGTERM")).toBe(0);
  await rig.report(driver, 0);
  await rig.appIn("job", "COMPLETED");
});

it("exits when it cannot renew its lease", async (test) => {
  const { proxy, leader, standby } = await pair(test, election("4s", "3s"));
  proxy.inject = ({ url }) => (url.pathname.includes("/leases") ? "hang" : undefined);
  expect(await leader.exited).toBe(1);
  expect(leader.log.at(-1)).toMatchObject({ level: "fatal", error: expect.stringContaining("lease") });
  await standby.logged("leading");
});

it("keeps leading through an outage of the API server that outlasts the lease", async (test) => {
  const { rig, proxy, access, leader, standby } = await pair(test, election("4s", "3s"));
  await standby.stop();
  const beside = await rig.startOperator(election("4s", "3s"), access);
  proxy.inject = () => 500;
  const isProbe = ({ url }) => url.pathname === "/readyz";
  // The first comes at the renew deadline, and one more with each try.
  await until(() => expect(proxy.calls.filter(isProbe).length).toBeGreaterThan(15));
  proxy.inject = () => undefined;
  await rig.apply(application("job"));
  await rig.driver("job");
  expect([leader.isAlive, beside.hasLogged("leading")]).toEqual([true, false]);
});

it("writes nothing when it wakes from a freeze to find another leading", async (test) => {
  const { rig, proxy, leader } = await pair(test, election("4s", "3s"));
  leader.signal("SIGSTOP");
  await rig.apply(application("job"));
  await rig.driver("job");
  const before = proxy.calls.length;
  leader.signal("SIGCONT");
  expect(await leader.exited).toBe(1);
  expect(proxy.calls.slice(before).filter(({ isWrite, url }) => isWrite && !url.pathname.includes("/leases"))).toEqual(
    [],
  );
});

it("lets one driver run even with two operators and no election", async (test) => {
  const { rig } = await Rig.withOperator(test);
  await rig.startOperator();
  const names = Array.from({ length: 20 }, (_, index) => `job-${index}`);
  await Promise.all(names.map((name) => rig.create("SparkApplication", application(name))));
  for (const name of names) {
    const driver = await rig.driver(name);
    expect((await rig.app(name)).status).toMatchObject({
      executionAttempts: 1,
      firesteel: { driverUID: driver.metadata.uid },
    });
  }
  expect(await rig.contents()).toHaveLength(names.length * 4);
});
