import { expect, it } from "vitest";
import { Namespace, until } from "../support/cluster.ts";
import { application } from "../support/manifests.ts";
import { Harness } from "./harness.ts";

const LOCK = "spark-operator-controller-lock";
const election = (duration: string, deadline: string) => [
  "--leader-election",
  `--leader-election-lock-name=${LOCK}`,
  `--leader-election-lease-duration=${duration}`,
  `--leader-election-renew-deadline=${deadline}`,
  "--leader-election-retry-period=200ms",
];

async function leaderAndStandby(test, flags: string[]) {
  await new Namespace("spark-operator").kubectl("delete", "lease", LOCK, "--ignore-not-found");
  const harness = await Harness.of(test);
  const { proxy, access } = await harness.startProxy();
  const leader = await harness.startOperator(flags, access);
  await leader.logged("leading");
  return { harness, proxy, access, leader, standby: await harness.startOperator(flags) };
}

it("a standby stays warm and idle, and takes over on the leader's SIGTERM without waiting for the lease to expire", async (test) => {
  const { harness, leader, standby } = await leaderAndStandby(test, election("1h", "50m"));
  await harness.apply(application("job"));
  const driver = await harness.driver("job");
  expect((await standby.get("/readyz")).code).toBe(200);
  await until(async () =>
    expect((await standby.get("/metrics")).body).toMatch(
      /^firesteel_leader 0$[\s\S]*^firesteel_cached_applications 1$/m,
    ),
  );
  expect((await standby.get("/metrics")).body).not.toMatch(/method="(POST|PUT|PATCH)"/);

  expect(await leader.stop("SIGTERM")).toBe(0);
  await harness.report(driver, 0);
  await harness.appIn("job", "COMPLETED");
});

it("the leader exits when it cannot renew its lease", async (test) => {
  const { proxy, leader, standby } = await leaderAndStandby(test, election("4s", "3s"));
  proxy.inject = ({ url }) => (url.pathname.includes("/leases") ? "hang" : undefined);
  expect(await leader.exited).toBe(1);
  expect(leader.log.at(-1)).toMatchObject({ level: "fatal", error: expect.stringContaining("lease") });
  await standby.logged("leading");
});

it("the leader keeps leading through an API server outage that outlasts the lease", async (test) => {
  const { harness, proxy, access, leader, standby } = await leaderAndStandby(test, election("4s", "3s"));
  await standby.stop();
  const second = await harness.startOperator(election("4s", "3s"), access);
  proxy.inject = () => 500;
  const isProbe = ({ url }) => url.pathname === "/readyz";
  // The leader first probes the API server at the renew deadline, and again with each retry.
  await until(() => expect(proxy.calls.filter(isProbe).length).toBeGreaterThan(15));
  proxy.inject = () => undefined;
  await harness.apply(application("job"));
  await harness.driver("job");
  expect([leader.isAlive, second.hasLogged("leading")]).toEqual([true, false]);
});

it("a leader that wakes from a freeze to find another leader writes nothing", async (test) => {
  const { harness, proxy, leader } = await leaderAndStandby(test, election("4s", "3s"));
  leader.signal("SIGSTOP");
  await harness.apply(application("job"));
  await harness.driver("job");
  const before = proxy.calls.length;
  leader.signal("SIGCONT");
  expect(await leader.exited).toBe(1);
  expect(proxy.calls.slice(before).filter(({ isWrite, url }) => isWrite && !url.pathname.includes("/leases"))).toEqual(
    [],
  );
});

it("only one driver runs for each application, even with two operators and no leader election", async (test) => {
  const { harness } = await Harness.withOperator(test);
  await harness.startOperator();
  const names = Array.from({ length: 20 }, (_, index) => `job-${index}`);
  await Promise.all(names.map((name) => harness.create("SparkApplication", application(name))));
  for (const name of names) {
    const driver = await harness.driver(name);
    expect((await harness.app(name)).status).toMatchObject({
      executionAttempts: 1,
      firesteel: { driverUID: driver.metadata.uid },
    });
    await harness.report(driver, "running");
    await harness.appIn(name, "RUNNING");
  }
  expect(await harness.contents()).toHaveLength(names.length * 4);
});
