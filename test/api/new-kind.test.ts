// The runtime runs a kind that exists only in this file, with nothing but its schema and its controller.
import pino from "pino";
import { expect, it } from "vitest";
import * as z from "zod";
import { crdOf } from "../../src/api/crd.ts";
import { GROUP } from "../../src/api/manifest.ts";
import { pathOf } from "../../src/kube/resources.ts";
import { DEFAULT_SETTINGS } from "../../src/plan/operator-settings.ts";
import { runOperator } from "../../src/runtime/operator.ts";
import { writeStatus } from "../../src/runtime/write-status.ts";
import { admin, Namespace, until } from "../support/cluster.ts";

const CRDS = { apiVersion: "apiextensions.k8s.io/v1", plural: "customresourcedefinitions" };

const GREETING = {
  id: "greeting",
  kind: "SparkGreeting",
  apiVersion: `${GROUP}/v1alpha9`,
  plural: "sparkgreetings",
  shortName: "greeting",
  description: "Says its text back in status.",
  spec: z.object({ text: z.string() }),
  status: z.object({ message: z.string() }),
  columns: [],
  defaults: {},
};

it("watches, reconciles, masks, counts and forgets the objects of a kind that it has never heard of", async (test) => {
  const { name: namespace } = await Namespace.create();
  await admin.json({ method: "POST", path: pathOf(CRDS), body: crdOf(GREETING) });
  const stop = new AbortController();
  const forgotten: string[] = [];
  let registry;
  const settings: any = {
    namespaces: [namespace],
    concurrency: 2,
    watchSeconds: 60,
    receivers: {},
    workload: {},
    render: DEFAULT_SETTINGS,
  };
  const createControllers = ({ metrics }) => {
    registry = metrics.registry;
    const reconcile = async (context) => {
      await writeStatus(context, { message: `Hello, ${context.object.spec.text}` });
      return undefined;
    };
    return [{ kind: GREETING, reconcile, forget: (key) => void forgotten.push(key) }];
  };
  const running = runOperator(settings, createControllers, pino({ level: "silent" }), stop.signal);
  test.onTestFinished(async () => {
    stop.abort();
    await running;
    await admin.text({ method: "DELETE", path: pathOf(CRDS, undefined, `${GREETING.plural}.${GROUP}`) });
  });

  const { apiVersion, kind } = GREETING;
  const body = { apiVersion, kind, metadata: { name: "a" }, spec: { text: "https://user:s3cr3t-4711@db.test/" } };
  const path = pathOf(GREETING, namespace, "a");
  await until(() => admin.json({ method: "POST", path: pathOf(GREETING, namespace), body }));
  await until(async () =>
    expect((await admin.json<any>({ path })).status.message).toMatch(/^Hello, https:\/\/user:\*+.*@db\.test\/$/),
  );
  await admin.text({ method: "DELETE", path });
  await until(() => expect(forgotten).toEqual([`${namespace}/greeting/a`]));
  expect(await registry.metrics()).toContain('reconcile_duration_seconds_count{controller="greeting",result="done"}');
});
