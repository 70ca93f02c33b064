import { expect, it } from "vitest";
import { LogPoller, POLL_INTERVAL_MS } from "../../../../src/runtime/workload-io/log-poller.ts";

function pollsIn(seconds: number, jobs: number) {
  const poller = new LogPoller();
  for (let job = 0; job < jobs; job++) poller.update(`a/job-${job}`, true, 0);
  poller.update("a/job-0", false, 0);
  const taken: string[] = [];
  for (let now = 0; now < seconds * 1000; now += POLL_INTERVAL_MS) {
    poller.update("a/job-1", true, now);
    const key = poller.advance(now);
    if (key && poller.take(key) && !poller.take(key)) taken.push(key);
  }
  return taken;
}

it("reads a running job's log every 20 seconds, however often its status changes", () => {
  expect(pollsIn(61, 2)).toEqual(["a/job-1", "a/job-1", "a/job-1"]);
});

it("reads one log a second among many jobs, and each before any twice", () => {
  expect(pollsIn(120, 101)).toEqual(Array.from({ length: 100 }, (_, at) => `a/job-${at + 1}`));
});

it("reads back to the last read that went through, and the whole log of a new attempt", () => {
  const poller = new LogPoller();
  poller.update("a/job", true, 0);
  const first = poller.unreadSeconds("a/job", 20_000);
  poller.markRead("a/job", 20_000);
  expect([first, poller.unreadSeconds("a/job", 620_000)]).toEqual([undefined, 605]);
  poller.update("a/job", false, 0);
  poller.markRead("a/job", 30_000);
  expect(poller.unreadSeconds("a/job", 620_000)).toBeUndefined();
});

it("gives a namespace with one job every other turn beside one with hundreds", () => {
  const poller = new LogPoller();
  for (let job = 0; job < 500; job++) poller.update(`a/job-${job}`, true, 0);
  poller.update("b/job", true, 0);
  expect([20_000, 21_000, 22_000].map((now) => poller.advance(now))).toEqual(["a/job-0", "b/job", "a/job-1"]);
});
