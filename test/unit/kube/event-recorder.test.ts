import pino from "pino";
import { expect, it, vi } from "vitest";
import { EventRecorder } from "../../../src/kube/event-recorder.ts";

function setUp({ onTestFinished }) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const state = { isBusy: true, sent: [] as any[] };
  const client: any = { text: async ({ body }) => state.sent.push(body) };
  const recorder = new EventRecorder(client, pino({ level: "silent" }), () => state.isBusy);
  const record = (type: string, uid = "1") =>
    recorder.record(
      { apiVersion: "v1", kind: "A", namespace: "a", name: "a", uid },
      { type, reason: type, message: "" },
    );
  return { state, recorder, record };
}

it("holds a normal event while the operator is busy, and keeps its time", async (test) => {
  const { state, record } = setUp(test);
  const firstTimestamp = new Date().toISOString();
  record("Normal");
  await vi.advanceTimersByTimeAsync(10_000);
  expect(state.sent).toEqual([]);
  state.isBusy = false;
  await vi.advanceTimersByTimeAsync(250);
  expect(state.sent).toMatchObject([{ firstTimestamp }]);
});

it("holds no event for more than 30 s", async (test) => {
  const { state, record } = setUp(test);
  for (const sent of [1, 2]) {
    record("Normal");
    await vi.advanceTimersByTimeAsync(30_000);
    expect(state.sent).toHaveLength(sent);
  }
});

it("sends a warning at once, after the events before it", (test) => {
  const { state, record } = setUp(test);
  record("Normal");
  record("Warning");
  expect(state.sent.map(({ type }) => type)).toEqual(["Normal", "Warning"]);
});

it("loses no event by holding it, in a large burst or at shutdown", async (test) => {
  const { state, recorder, record } = setUp(test);
  for (let n = 0; n < 6000; n++) {
    record("Normal", String(n));
    await Promise.resolve();
  }
  await recorder.flush();
  expect(state.sent).toHaveLength(6000);
});
