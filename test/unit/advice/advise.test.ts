import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { advise } from "../../../src/advice/advise.ts";
import { page } from "../../../src/advice/html-report.ts";
import { QUANTILES, readRun } from "../../../src/advice/run-metrics.ts";
import { readQueries } from "../../../src/client/sql-queries.ts";
import { parseSize } from "../../../src/spark/units.ts";
import { SEED } from "../../support/arbitraries.ts";
import { COMET, WITH_COMET } from "../../support/comet.ts";
import { merged } from "../../support/manifests.ts";
import { planOf } from "../plan/planning.ts";

const GIB = 2 ** 30;
const at = (seconds: number) => new Date(seconds * 1000).toISOString().replace("Z", "GMT");
const even = (value: number, most = value) => QUANTILES.map((quantile) => (quantile === 1 ? most : value));

/** Ten minutes of four busy executors with four cores each, with these changes. */
function runWith({ stage = {}, stages = [stage], executor = {}, conf = {} }: any) {
  const distributions = {
    duration: even(200_000),
    executorRunTime: even(200_000),
    inputMetrics: { recordsRead: even(0) },
    shuffleReadMetrics: { readRecords: even(1e6), readBytes: even(1e8) },
  };
  const sound = {
    stageId: 1,
    status: "COMPLETE",
    name: "save",
    numTasks: 48,
    firstTaskLaunchedTime: at(0),
    completionTime: at(600),
    executorRunTime: 9.6e6,
    jvmGcTime: 2e5,
    shuffleReadBytes: 48e8,
    taskMetricsDistributions: distributions,
  };
  const busy = { totalCores: 4, totalDuration: 2.4e6, addTime: at(0), peakMemoryMetrics: { JVMHeapMemory: 6 * GIB } };
  const answers = {
    application: { attempts: [{ startTimeEpoch: 0, endTimeEpoch: 600_000, completed: true }] },
    environment: { sparkProperties: Object.entries({ "spark.executor.memory": "8g", ...conf }) },
    executors: [{ id: "driver", addTime: at(0) }, ...["1", "2", "3", "4"].map((id) => ({ id, ...busy, ...executor }))],
    stages: [...stages.map((each) => merged(sound, each)), { stageId: 0, status: "SKIPPED", name: "", numTasks: 9 }],
  };
  return readRun(answers, 0);
}

const tasks = (taskMetricsDistributions: object, more = {}) => ({ stage: { taskMetricsDistributions, ...more } });
const HOT_KEY = {
  executorRunTime: even(10_000, 590_000),
  shuffleReadMetrics: { readRecords: even(1e6, 6e7), readBytes: even(1e8, 6e9) },
};

it.for<[string, object, RegExp, object]>([
  [
    "skew",
    tasks(HOT_KEY),
    /590 s, and the median 10 s\. .* 60,000,000 records/,
    { sparkConf: { "spark.sql.adaptive.skewJoin.enabled": "true" } },
  ],
  ["skew", tasks({ executorRunTime: even(10_000, 590_000) }), /590 s/, { sparkConf: { "spark.speculation": "true" } }],
  [
    "spill",
    { stage: { memoryBytesSpilled: 50 * GIB, diskBytesSpilled: 5 * GIB } },
    /50\.0 GiB from memory, as 5\.0 GiB/,
    { sparkConf: { "spark.sql.shuffle.partitions": "183" } },
  ],
  ["garbage-collection", { stage: { jvmGcTime: 2.4e6 } }, /25%/, { executor: { memory: "12g" } }],
  [
    "few-partitions",
    { stage: { numTasks: 2 } },
    /2 tasks for 16 cores, for 600 s/,
    { sparkConf: { "spark.sql.shuffle.partitions": "48" } },
  ],
  [
    "few-partitions",
    { stage: { numTasks: 2, shuffleReadBytes: 0, inputBytes: 0.75 * GIB } },
    /2 tasks/,
    { sparkConf: { "spark.sql.files.maxPartitionBytes": "16m" } },
  ],
  [
    "many-partitions",
    tasks({ duration: even(20) }, { numTasks: 400_000 }),
    /400,000 tasks .* 20 ms/,
    { sparkConf: { "spark.sql.shuffle.partitions": "48" } },
  ],
  [
    "many-partitions",
    tasks({ duration: even(20) }, { numTasks: 625, shuffleReadBytes: 0, inputBytes: 2e8 }),
    /625 tasks/,
    { sparkConf: { "spark.sql.files.maxPartitionBytes": "1024m" } },
  ],
  [
    "idle-executors",
    { executor: { totalDuration: 240_000 } },
    /4 executors were busy for 10%/,
    { dynamicAllocation: { enabled: true, maxExecutors: 4 } },
  ],
  [
    "unused-memory",
    { executor: { peakMemoryMetrics: { JVMHeapMemory: 2 * GIB } } },
    /8\.0 GiB, and the most used is 2\.0 GiB/,
    { executor: { memory: "3g" } },
  ],
])("finds %s alone, with its numbers and a change that passes the checks", ([code, changes, numbers, change]) => {
  const advice = advise(runWith(changes));
  expect(advice).toMatchObject([{ code, message: expect.stringMatching(numbers), change }]);
  expect(planOf(advice[0].change).findings).toEqual([]);
});

it.for<[string, object]>([
  ["a sound job", {}],
  ["a first task that is slow while the JVM warms up", tasks({ executorRunTime: even(100, 9000) })],
  [
    "tasks that each take several cores",
    { stage: { numTasks: 4 }, executor: { totalDuration: 5e5 }, conf: { "spark.task.cpus": "4" } },
  ],
  [
    "a stage that failed at once",
    {
      ...tasks({ duration: [] }, { status: "FAILED", numTasks: 900 }),
      executor: { peakMemoryMetrics: { JVMHeapMemory: GIB } },
    },
  ],
  ["a trace of spill", { stage: { memoryBytesSpilled: 1e6 } }],
  ["memory that was never sampled", { executor: { peakMemoryMetrics: { JVMHeapMemory: 0 } } }],
  [
    "executors that Spark already releases",
    { executor: { totalDuration: 0 }, conf: { "spark.dynamicAllocation.enabled": "true" } },
  ],
])("has nothing to say of %s", ([, changes]) => {
  expect(advise(runWith(changes))).toEqual([]);
});

it("blames skew, and not what follows from it", () => {
  const run = runWith({
    ...tasks(HOT_KEY, { memoryBytesSpilled: GIB }),
    executor: { totalDuration: 1000, peakMemoryMetrics: { JVMHeapMemory: GIB } },
  });
  expect(advise(run).map(({ code }) => code)).toEqual(["skew"]);
});

describe("advice for a job of many stages", () => {
  const MIB = 2 ** 20;

  /** These stages one after another. Each reads `bytes` from files, a shuffle or nowhere. */
  function runOf(shapes: any[]) {
    let start = 0;
    const stages = shapes.map(({ seconds, numTasks, bytes = 0, source, skew = 1, spilled = 0 }, stageId) => {
      const taskMs = (seconds * 1000 * Math.min(numTasks, 16)) / numTasks;
      const [times, records] = [even(taskMs / skew, taskMs), even(1e6, 1e6 * skew)];
      return {
        stageId,
        numTasks,
        firstTaskLaunchedTime: at(start),
        completionTime: at((start += seconds)),
        executorRunTime: taskMs * numTasks,
        jvmGcTime: 0,
        memoryBytesSpilled: spilled,
        inputBytes: source === "files" ? bytes : 0,
        shuffleReadBytes: source === "shuffle" ? bytes : 0,
        taskMetricsDistributions: {
          duration: times,
          executorRunTime: times,
          inputMetrics: { recordsRead: records },
          shuffleReadMetrics: { readRecords: records, readBytes: even(bytes / numTasks, (skew * bytes) / numTasks) },
        },
      };
    });
    return runWith({ stages, executor: { removeTime: at(start), totalDuration: start * 4000 } });
  }

  const powerOfTwo = (min: number, max: number) => fc.integer({ min, max }).map((exponent) => 2 ** exponent);
  /** Sound in every way, with tasks of 128 MiB. */
  const large = (source: string) =>
    fc
      .record({ seconds: fc.integer({ min: 1000, max: 9000 }), numTasks: powerOfTwo(8, 14) })
      .map((shape) => ({ ...shape, source, bytes: shape.numTasks * 128 * MIB }));
  const any = fc.record({
    seconds: fc.integer({ min: 1, max: 900 }),
    numTasks: powerOfTwo(0, 18),
    bytes: powerOfTwo(10, 36),
    source: fc.constantFrom("files", "shuffle", "nowhere"),
    skew: fc.constantFrom(1, 1, 50),
    spilled: fc.constantFrom(0, 0, 200 * MIB, 50 * GIB),
  });
  const jobs = fc.tuple(large("files"), large("shuffle"), fc.array(any, { minLength: 1, maxLength: 4 }));

  it("never gives a large stage tasks that are too large or too small, for the sake of smaller ones", async () => {
    const counts = { proposed: 0, withheld: 0 };
    const holds = ([scan, shuffle, others]) => {
      const advice = advise(runOf([scan, shuffle, ...others]));
      for (const { change } of advice) counts[Object.keys(change).length > 0 ? "proposed" : "withheld"]++;
      const settings = advice.flatMap(({ change }) => Object.entries(change.sparkConf ?? {}));
      for (const [key, value] of settings) {
        expect(settings.find(([other]) => other === key)?.[1], "no two findings may disagree").toBe(value);
        const taskBytes = /(shuffle.partitions|parallelism)$/.test(key)
          ? shuffle.bytes / Number(value)
          : /(maxPartitionBytes|advisoryPartitionSizeInBytes)$/.test(key) && parseSize(value, 1);
        if (taskBytes) expect(taskBytes / MIB, `${key}=${value}`).toSatisfy((size) => size >= 32 && size <= 256);
      }
    };
    await fc.assert(fc.property(jobs, holds), { seed: SEED, numRuns: 1000 });
    expect(Math.min(counts.proposed, counts.withheld), "both must come up").toBeGreaterThan(50);
  });

  it("says nothing of stages that have under a twentieth of the time between them", async () => {
    const holds = ([scan, shuffle, others]) => {
      const brief = others.map((shape) => ({ ...shape, seconds: 1 + (shape.seconds % 24) }));
      expect(advise(runOf([scan, shuffle, ...brief])).filter(({ stage }) => stage !== undefined)).toEqual([]);
    };
    await fc.assert(fc.property(jobs, holds), { seed: SEED, numRuns: 300 });
  });

  const SCAN = { seconds: 600, numTasks: 800, source: "files", bytes: 100 * GIB };
  const TINY_TASKS = { seconds: 10, numTasks: 4000, source: "shuffle", bytes: MIB };

  it("adds up short stages that share a fault", () => {
    expect(advise(runOf([SCAN, ...Array.from({ length: 20 }, () => TINY_TASKS)]))).toMatchObject([
      {
        message: expect.stringContaining("It and 19 more like it had 25% of the stages' time"),
        change: { sparkConf: { "spark.sql.shuffle.partitions": "48" } },
      },
    ]);
  });

  it("leaves a stage to the code where a setting would harm another, and names the harmed stage", () => {
    const advice = advise(runOf([SCAN, { seconds: 300, numTasks: 1, source: "files", bytes: 20 * MIB }]));
    expect(advice).toMatchObject([{ code: "few-partitions", stage: 1, fix: expect.stringContaining("slow stage 0") }]);
    expect(advice[0]?.change).toEqual({});
  });

  it.for([
    [
      "a scan of a few columns",
      { ...SCAN, numTasks: 8192, bytes: 8 * GIB },
      { seconds: 300, numTasks: 1, source: "files", bytes: 100 * MIB },
    ],
    [
      "a shuffle of costly rows",
      { seconds: 3500, numTasks: 4000, source: "shuffle", bytes: 8 * GIB },
      { ...TINY_TASKS, seconds: 20 },
    ],
  ] as const)("spares %s, though its bytes are few", ([, large, small]) => {
    const advice = advise(runOf([large, ...Array.from({ length: small.seconds > 100 ? 1 : 15 }, () => small)]));
    expect(advice.map(({ change }) => change)).toEqual([{}]);
  });

  it.for([{ skew: 50 }, { spilled: GIB }, { numTasks: 4 }])(
    "asks for no larger split where %j needs smaller tasks",
    (fault) => {
      expect(advise(runOf([{ ...SCAN, numTasks: 20, bytes: 40 * GIB, ...fault }]))).toMatchObject([
        {
          fix: expect.stringContaining("cannot be split"),
          change: expect.not.objectContaining({ sparkConf: expect.anything() }),
        },
      ]);
    },
  );

  it("does not merge a stage's own tasks into ones that are too large", () => {
    const [advice] = advise(runOf([{ seconds: 900, numTasks: 400_000, source: "shuffle", bytes: 1024 * GIB }]));
    expect(advice?.change.sparkConf?.["spark.sql.shuffle.partitions"]).toBe("8192");
  });
});

it("writes a page that fetches nothing, where a job's names stay text", () => {
  const run = runWith({ ...tasks(HOT_KEY, { name: '"><script src=//a.test>' }), executor: { id: "<img src=x>" } });
  const html = page("<b>", run, advise(run));
  expect(html).not.toMatch(/<(script|img|link)|<h1><b>|NaN|undefined/);
  expect([html.match(/class="row"/g)?.length, html.match(/<rect/g)?.length]).toEqual([6, 21]);
});

describe("Comet", () => {
  const PLUGIN = { "spark.plugins": "org.apache.spark.CometPlugin", "spark.memory.offHeap.size": "8g" };
  const recorded: any = async (path: string) => COMET[path] ?? COMET.sql[Number(path.replace("sql/", ""))];
  const adviceOn = async (changes: object, api = recorded, end = 600_000) =>
    advise({ ...runWith(changes), end, queries: await readQueries(api) }).filter(({ code }) => code === "comet");

  it.for<[string, number]>([
    ["a join with aggregates", 2],
    ["a window over a broadcast join", 24],
  ])("is advised for %s on Parquet, with no lines to paste", async ([, stageId]) => {
    expect(await adviceOn({ stage: { stageId } })).toEqual([
      {
        code: "comet",
        message: expect.stringContaining("600 s of the run's 600 s, and 100% of its tasks' time"),
        fix: expect.stringMatching(/engine: comet, on Spark 4\.1\.4 in an image with Comet's jar/),
        change: {},
      },
    ]);
  });

  it.for<[string, object, number?]>([
    ["a Python UDF", { stage: { stageId: 13 } }],
    ["an RDD job", { stage: { stageId: 16 } }],
    ["a query on an RDD", { stage: { stageId: 17 } }],
    ["a plain copy", { stage: { stageId: 20 } }],
    ["a run with Comet", { conf: PLUGIN }],
    ["a job on a standalone cluster", { conf: { "spark.master": "spark://a:7077" } }],
    ["a short run", { stage: { completionTime: at(20) } }, 25_000],
    ["a run that is mostly in its driver", { stage: { completionTime: at(200) } }],
    ["a run whose tasks are mostly a UDF's", { stages: [{ executorRunTime: 1e6 }, { stageId: 13 }] }],
  ])("is not advised for %s", async ([, changes, end]) => {
    expect(await adviceOn(changes, recorded, end)).toEqual([]);
  });

  it("counts the time between a query's stages, in which the driver builds a broadcast", async () => {
    const stages = [
      { stageId: 23, completionTime: at(100) },
      { stageId: 24, firstTaskLaunchedTime: at(400), completionTime: at(500) },
    ];
    expect(await adviceOn({ stages })).toMatchObject([
      { message: expect.stringContaining("500 s of the run's 600 s") },
    ]);
  });

  it("does without an endpoint that fails, and reads only the longest plans of many", async () => {
    expect(await adviceOn({}, () => Promise.reject(new Error("500")))).toEqual([]);
    expect(await adviceOn({}, async () => ({ unknown: true }))).toEqual([]);
    const many = Array.from({ length: 1000 }, (_, id) => ({ ...COMET.sql[0], id, duration: id }));
    const asked: string[] = [];
    await readQueries((async (path: string) => {
      asked.push(path);
      return { sql: many, jobs: COMET.jobs }[path] ?? COMET.sql[0];
    }) as any);
    expect([asked.length, asked[2], asked.at(-1)]).toEqual([102, "sql/999", "sql/900"]);
  });

  it.for<[string, object, number[]]>([
    ["garbage-collection", { jvmGcTime: 4e6 }, [12_288, 8192]],
    ["spill", { memoryBytesSpilled: 50 * GIB, shuffleReadBytes: 0 }, [8192, 16_384]],
  ])("gets more of the right part for %s, though the field divides executor.memory", ([code, stage, sizes]) => {
    const { change } = advise(runWith({ stage, conf: PLUGIN })).find((each) => each.code === code)!;
    const { parts } = planOf(merged(WITH_COMET, change)).resolved!.roles.executor.memory;
    expect(parts.filter(({ name }) => name !== "overhead").map(({ mebibytes }) => mebibytes)).toEqual(sizes);
  });
});
