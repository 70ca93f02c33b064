// What the order and the times of a pod's states say of its ending. test/api/pod-endings.test.ts plays each ending whole.
import { expect, it } from "vitest";
import { ENDING_SCENARIOS } from "../../../dev/harness/pod-endings.ts";
import { ENDINGS, endingOf } from "../../../src/workload/pod-endings.ts";
import { type PodView, viewPod } from "../../../src/workload/pod-view.ts";

const at = (seconds: number) => new Date(Date.UTC(2026, 0, 1, 0, 0, seconds)).toISOString();

/** The deletion is requested at second `deleted`, with a grace period of `grace`. Any exit is at second 5. */
function state({ code, deleted, grace = 0, ...status }: any): any {
  const container = code === undefined ? { running: {} } : { terminated: { exitCode: code, finishedAt: at(5) } };
  return {
    metadata: { uid: "pod", deletionTimestamp: deleted && at(deleted + grace), deletionGracePeriodSeconds: grace },
    spec: { containers: [{ name: "spark" }] },
    status: { ...status, containerStatuses: [{ name: "spark", state: container }] },
  };
}

const marked = (reason: string, second: number) => [
  { type: "DisruptionTarget", status: "True", reason, lastTransitionTime: at(second) },
];
const DRAIN = "EvictionByEvictionAPI";

it.for<[string, object[], string]>([
  ["deleted before its exit", [{ code: 0, deleted: 3, grace: 30 }], "deleted"],
  ["deleted in the second of its exit", [{ code: 0, deleted: 5, grace: 30 }], "deleted"],
  ["deleted after its exit", [{ code: 0, deleted: 6, grace: 30 }], "completed"],
  ["observed to exit, and deleted in that second", [{ code: 0 }, { code: 0, deleted: 5 }], "completed"],
  [
    "observed to be deleted, and then only after the last delete",
    [
      { deleted: 3, grace: 30 },
      { code: 0, deleted: 900 },
    ],
    "deleted",
  ],
  ["observed running, and then only after the last delete", [{}, { code: 0, deleted: 6 }], "deleted"],
  ["observed only when it was deleted long after its exit", [{ code: 0, deleted: 900 }], "completed"],
  [
    "deleted again once its grace had run out",
    [
      { deleted: 1, grace: 2 },
      { code: 0, deleted: 900, grace: 1 },
    ],
    "deleted",
  ],
  [
    "deleted on a node whose clock is behind",
    [
      { deleted: 60, grace: 30 },
      { code: 137, deleted: 60, grace: 30 },
    ],
    "deleted",
  ],
  ["observed only when it was deleted after an error", [{ code: 1, deleted: 5 }], "error"],
  ["evicted", [{ code: 0, reason: "Evicted" }], "evicted"],
  ["drained", [{ code: 0, deleted: 5, grace: 30, conditions: marked(DRAIN, 5) }], "evicted"],
  ["drained later", [{ code: 0, deleted: 6, grace: 30, conditions: marked(DRAIN, 6) }], "completed"],
  ["drained after an error", [{ code: 1, deleted: 6, grace: 30, conditions: marked(DRAIN, 6) }], "error"],
  ["marked by its kubelet after its exit", [{ code: 0, conditions: marked("TerminationByKubelet", 7) }], "evicted"],
  ["on a node that was given up and came back", [{ code: 0, reason: "NodeLost" }], "completed"],
])("a pod that is %s has its true ending", ([, states, ending]) => {
  const last = states.reduce<PodView | undefined>((before, each) => viewPod(state(each), before), undefined);
  expect(endingOf(last!)).toBe(ending);
});

it("takes nothing from an earlier pod of the same name", () => {
  const earlier = viewPod(state({ code: 0 }));
  const pod = state({ code: 0, deleted: 3, grace: 30 });
  expect(endingOf(viewPod({ ...pod, metadata: { ...pod.metadata, uid: "new" } }, earlier))).toBe("deleted");
});

it("has the stand-in kubelet play every ending", () => {
  expect(new Set(Object.values(ENDING_SCENARIOS).map(({ ending }) => ending))).toEqual(new Set(Object.keys(ENDINGS)));
});
