import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createInterface } from "node:readline";
import { expect, it } from "vitest";
import { formatFinding } from "../../../../src/api/finding.ts";
import { parseReport, reporterCommand } from "../../../../src/controllers/connect/session-reporter.ts";
import { planServer, renderServer } from "../../plan/planning.ts";

const SLEEPY = { firesteel: { sleepAfter: "30m" } };
const reporterOf = (spec: object) => renderServer(spec).objects.at(-1).spec.initContainers?.at(-1);

it("is only in a server that can sleep, with Spark's image and security context", () => {
  expect([reporterOf({}), reporterOf({ firesteel: { sleepAfter: "0s" } })]).toEqual([undefined, undefined]);
  const securityContext = { runAsUser: 7 };
  const containers = [{ name: "spark-kubernetes-driver", image: "own", securityContext }];
  expect(reporterOf({ ...SLEEPY, server: { coreLimit: "1", template: { spec: { containers } } } })).toMatchObject({
    name: "session-reporter",
    image: "own",
    securityContext,
    restartPolicy: "Always",
    resources: { limits: { cpu: "100m" } },
  });
});

it("takes the fields of the template's container of its name", () => {
  const own = { name: "session-reporter", image: "bash", resources: { limits: { memory: "128Mi" } } };
  const spec = { ...SLEEPY, server: { template: { spec: { initContainers: [own] } } } };
  expect(renderServer(spec).objects.at(-1).spec.initContainers).toEqual([{ ...reporterOf(SLEEPY), ...own }]);
});

it.for([
  [{}, []],
  [{ sparkVersion: "3.4.1" }, ["before Spark 3.5"]],
  [{ sparkConf: { "spark.ui.enabled": "false" } }, ["is off"]],
  [{ sparkConf: { "spark.ui.port": "0" } }, ["no fixed port"]],
  [{ sparkConf: { "spark.ssl.enabled": "true" } }, ["TLS"]],
  [{ sparkConf: { "spark.ui.filters": "a.Login" } }, ["login"]],
  [{ firesteel: { sleepAfter: "soon" } }, ["write a time with its unit"]],
] as const)("has lint say of %j whether the server can sleep", ([spec, parts]) => {
  const findings = planServer({ ...SLEEPY, ...spec }).findings.map(formatFinding);
  expect(findings.filter((text) => text.startsWith("spec.firesteel.sleepAfter"))).toEqual(
    parts.map((part) => expect.stringContaining(part)),
  );
});

it("reports what the UI shows, counts from each change, and ends cleanly on SIGTERM", async (test) => {
  const shown = { sessions: 0, session: "aa-01", request: "bb-01", jobs: "[ ]", code: 200 };
  const ui = createServer(({ url = "" }, response) => {
    const page = `<h4>\n ${shown.sessions}\n session(s) are online,\n running\n 1\n Request(s)</h4>
      <a href="/connect/session/?id=${shown.session}">é</a><td>Tag_Operation_${shown.request}</td>`;
    response.writeHead(shown.code).end(url === "/api/v1/applications/app-1/jobs?status=running" ? shown.jobs : page);
  });
  await once(ui.listen(0, "127.0.0.1"), "listening");
  const [program, ...args] = reporterCommand(String((ui.address() as AddressInfo).port), "app-1", 0.05);
  const child = spawn(program!, args, { stdio: ["ignore", "pipe", "inherit"] });
  test.onTestFinished(() => {
    child.kill();
    ui.close();
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const reports = async (isWanted: (report: any) => unknown) => {
    for (;;) {
      const report = parseReport((await lines.next()).value);
      if (isWanted(report)) return report;
    }
  };

  for (const change of [{ session: "aa-02" }, { request: "bb-02" }, { sessions: 12 }]) {
    await reports((report) => report?.quietMs > 0);
    Object.assign(shown, change);
    expect(await reports((report) => report?.quietMs === 0)).toMatchObject({
      sessions: shown.sessions,
      isWorking: false,
    });
  }
  Object.assign(shown, { sessions: 0, jobs: '[ {"jobId": 3, "stageIds": [ ]} ]' });
  expect(await reports((report) => report?.isWorking)).toMatchObject({ quietMs: 0 });
  shown.code = 403;
  await reports((report) => !report);
  Object.assign(shown, { code: 200, jobs: "[]" });
  expect(await reports((report) => report)).toEqual({ sessions: 0, isWorking: false, quietMs: 0 });
  ui.close();
  await reports((report) => !report);
  child.kill();
  expect(await once(child, "exit")).toEqual([0, null]);
}, 20_000);
