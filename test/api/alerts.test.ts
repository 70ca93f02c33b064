// Alerts from the operator to real SMTP and HTTP servers on loopback.
import { once } from "node:events";
import http from "node:http";
import { SMTPServer } from "smtp-server";
import { describe, expect, it } from "vitest";
import { stateOf, until } from "../support/cluster.ts";
import { application, schedule } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const EVENTS = ["start", "success", "failure", "retry", "missed"];

async function startReceivers(test) {
  const received = { calls: [] as any[], emails: [] as string[], answer: (_path?: string): number | "hang" => 200 };
  const web = http.createServer((request, response) => {
    void request.toArray().then((chunks) => {
      received.calls.push({
        path: request.url,
        headers: request.headers,
        body: JSON.parse(Buffer.concat(chunks).toString()),
      });
      const code = received.answer(request.url);
      if (code !== "hang") response.writeHead(code, { location: "/elsewhere" }).end();
    });
  });
  const smtp = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 1,
    onMailFrom: (_, { hostNameAppearsAs: name }, done) =>
      done(name === "example.test" ? null : new Error(`a relay refuses a client that calls itself ${name}`)),
    onAuth: ({ username, password }, _, done) =>
      done(password === "letmein" ? null : new Error("no"), { user: username }),
    onData: (stream, _, done) =>
      void stream.toArray().then((chunks) => done(void received.emails.push(Buffer.concat(chunks).toString()))),
  }).on("error", () => {});
  await Promise.all([once(web.listen(0, "127.0.0.1"), "listening"), once(smtp.listen(0, "127.0.0.1"), "listening")]);
  test.onTestFinished(() => {
    web.close().closeAllConnections();
    smtp.close();
  });
  const url = `http://127.0.0.1:${(web.address() as any).port}`;
  const { folder } = new Workspace(test, {
    "hook/token": "t0ken\n",
    "chat/url": `${url}/chat/hidden-path`,
    "mail/username": "spark",
    "mail/password": "letmein",
  });
  const mail = {
    type: "email",
    host: "127.0.0.1",
    port: smtp.server.address().port,
    from: "spark@example.test",
    to: ["team@example.test"],
    secretFolder: `${folder}/mail`,
  };
  const receivers = {
    hook: { type: "webhook", url: `${url}/hook`, secretFolder: `${folder}/hook` },
    chat: { type: "slack", secretFolder: `${folder}/chat` },
    mail: { ...mail, tls: "none" },
    "strict-mail": mail,
    theirs: { type: "webhook", url: `${url}/theirs`, namespaces: ["other"] },
  };
  return {
    received,
    flag: `--alert-receivers=${JSON.stringify(receivers)}`,
    hooks: () => received.calls.filter(({ path }) => path === "/hook"),
  };
}

const alerting = (...receivers: string[]) => ({ alerts: receivers.map((receiver) => ({ receiver, events: EVENTS })) });
const pendingAlerts = async (harness: Harness) => (await harness.app("job")).status.firesteel.alerts;

describe.concurrent("alerts", () => {
  it("reach each kind of receiver with its credentials, and escape the text that comes from a job", async (test) => {
    const { received, flag, hooks } = await startReceivers(test);
    const { harness } = await Harness.withOperator(test, flag);
    const restartPolicy = { type: "OnFailure", onFailureRetries: 1, onFailureRetryInterval: 1 };
    await harness.apply(application("job", { restartPolicy, firesteel: alerting("hook", "chat", "mail") }));
    const first = await harness.driver("job");
    await harness.report(first, 1);
    await harness.report(await harness.driver("job", first), 0);
    await harness.appIn("job", "COMPLETED");
    await harness.edit("job", { driver: { memory: "<!here>\r\nBcc: x@example.test" } });
    await harness.appIn("job", "FAILED");
    await until(async () => expect(await pendingAlerts(harness)).toBeUndefined());

    expect(hooks().map(({ body }) => body.event)).toEqual(["start", "retry", "start", "success", "failure"]);
    const { headers, body } = hooks()[1];
    expect(body).toMatchObject({
      kind: "SparkApplication",
      namespace: harness.name,
      name: "job",
      run: 1,
      reason: "JobFailed",
    });
    expect(headers).toMatchObject({ authorization: "Bearer t0ken", "idempotency-key": body.id });
    expect(received.calls.filter(({ path }) => path === "/chat/hidden-path")[4].body.text).toContain("&lt;!here&gt;");
    expect(received.emails).toHaveLength(5);
    expect(received.emails[4]).toMatch(
      new RegExp(`^Subject: Spark job ${harness.name}/job has failed.*^Content-Type: text/plain`, "ms"),
    );
    expect(received.emails[4]).not.toMatch(/^Bcc/m);
  });

  it("survive an operator that is killed in mid-delivery, keep their id, and delay the deletion by time to live", async (test) => {
    const { received, flag, hooks } = await startReceivers(test);
    received.answer = () => "hang";
    const { harness, operator } = await Harness.withOperator(
      test,
      flag,
      '--application-defaults={"alerts":[{"receiver":"hook"}]}',
    );
    await harness.apply(application("job", { timeToLiveSeconds: 0 }));
    await harness.report(await harness.driver("job"), 1);
    await until(() => expect(hooks()).toHaveLength(1));
    operator.signal("SIGKILL");
    await operator.exited;
    expect(stateOf(await harness.app("job"))).toBe("FAILED");
    received.answer = () => 200;
    await harness.startOperator([flag]);
    await until(async () => expect(await harness.app("job")).toBeUndefined());
    expect(hooks().at(-1).body).toEqual(hooks()[0].body);
    expect(hooks().length).toBeGreaterThan(1);
  });

  it("follow no redirect, send no password in the clear, go to no other team, and show no secret", async (test) => {
    const { received, flag } = await startReceivers(test);
    received.answer = (path) => (path === "/hook" ? "hang" : 307);
    const { harness, operator } = await Harness.withOperator(test, flag, "--controller-threads=1");
    await harness.apply(application("job", { firesteel: alerting("hook", "chat", "strict-mail", "theirs") }));
    await harness.report(await harness.driver("job"), 0);
    await harness.appIn("job", "COMPLETED");
    const problems = async () =>
      Object.fromEntries(
        (await pendingAlerts(harness)).filter(({ tries }) => tries).map(({ receiver, problem }) => [receiver, problem]),
      );
    await until(async () =>
      expect(await problems()).toEqual({
        hook: "it did not answer in 10 s",
        chat: "it answered with HTTP 307",
        "strict-mail": expect.stringContaining("ETLS"),
      }),
    );
    expect([new Set(received.calls.map(({ path }) => path)), received.emails]).toEqual([
      new Set(["/hook", "/chat/hidden-path"]),
      [],
    ]);
    expect((await harness.events("job", "AlertNotDelivered"))[0].message).toContain(
      "theirs is given up: this namespace has no such receiver",
    );
    expect(JSON.stringify([operator.log, await harness.app("job"), await harness.events("job")])).not.toMatch(
      /hidden-path|t0ken|letmein/,
    );
    expect((await operator.get("/metrics")).body).toMatch(
      /^firesteel_alert_tries_total\{receiver="chat",result="failed"\} [1-9]/m,
    );
  });

  it("report a scheduled run that is missed", async (test) => {
    const { flag, hooks } = await startReceivers(test);
    const { harness } = await Harness.withOperator(test, flag);
    await harness.apply(
      schedule("job", {
        schedule: "@every 1s",
        concurrencyPolicy: "Forbid",
        template: { firesteel: { alerts: [{ receiver: "hook" }] } },
      }),
    );
    await until(() =>
      expect(hooks()[0]?.body).toMatchObject({
        event: "missed",
        kind: "ScheduledSparkApplication",
        reason: "PreviousRunActive",
      }),
    );
  });
});

it("a timeout keeps counting through an operator restart, and the API server refuses a timeout with no unit", async (test) => {
  const { harness, operator } = await Harness.withOperator(test);
  await harness.apply(application("job", { firesteel: { timeouts: { driverStart: "1h" } } }));
  const driver = await harness.driver("job");
  await operator.stop();
  await expect(harness.edit("job", { firesteel: { timeouts: { driverStart: "10" } } })).rejects.toThrow(
    "spec.firesteel.timeouts.driverStart",
  );
  await harness.edit("job", { firesteel: { timeouts: { driverStart: "1s" } } });
  await harness.startOperator();
  const { status } = await harness.appIn("job", "FAILED");
  expect(status.firesteel.attempts).toMatchObject([
    { reason: "DriverStartTimeout", submissionID: driver.metadata.labels["sparkoperator.k8s.io/submission-id"] },
  ]);
  expect(await harness.contents()).toEqual([]);
});
