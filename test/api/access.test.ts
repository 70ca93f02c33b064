// How the commands log in, and what a killed one leaves.
import { randomBytes } from "node:crypto";
import { describe, expect, inject, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { FaultProxy } from "../../dev/rig/fault-proxy.ts";
import { kubeconfigFor } from "../../dev/rig/operator-process.ts";
import { until } from "../support/cluster.ts";
import { Desk } from "../support/command.ts";
import { Rig } from "./rig.ts";

const SUBMISSION = "spark.kubernetes.authenticate.submission";

/** With the token of an account that may do all in the rig's namespace. */
async function account(rig: Rig) {
  await rig.kubectl(
    "create",
    "rolebinding",
    "all",
    "--clusterrole=cluster-admin",
    `--serviceaccount=${rig.name}:default`,
  );
  await until(() => rig.kubectl("auth", "can-i", "create", "pods", `--as=system:serviceaccount:${rig.name}:default`));
  return { ...inject("operator"), token: (await rig.kubectl("create", "token", "default")).trim() };
}

describe.concurrent("a command", () => {
  it("shows a login plugin's prompt, and passes it what is typed in a terminal", async (test) => {
    const [rig, desk] = [await Rig.of(test), new Desk(test)];
    const config = JSON.parse(kubeconfigFor(inject("operator")));
    const apiVersion = "client.authentication.k8s.io/v1";
    const login = `echo 'Your token?' >&2; read token; echo "{apiVersion: ${apiVersion}, status: {token: $token}}"`;
    config.users[0].user = { exec: { apiVersion, interactiveMode: "Always", command: "sh", args: ["-c", login] } };
    desk.env.KUBECONFIG = desk.save("config", JSON.stringify(config));
    expect(await desk.refusal(`list -n ${rig.name}`)).toContain("run this command in a terminal");

    // The terminal's own input is closed, so the token comes from a file once the prompt is there.
    const typed = desk.save("typed", `${inject("operator").token}\n`);
    const inTerminal = `import os, pty, sys
def show(terminal):
    text = os.read(terminal, 4096)
    if b"Your token?" in text: os.write(terminal, open(${JSON.stringify(typed)}, "rb").read())
    return text
sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:], show, lambda _: b"")))`;
    const command = [process.execPath, BUNDLE, "list", "-n", rig.name];
    expect(await desk.start("python3", ["-c", inTerminal, ...command]).ended).toMatchObject({
      code: 0,
      out: expect.stringContaining("Your token?"),
    });
  });

  it("submits with spark-submit's own credentials, where no kubeconfig has the server, and stores none of them", async (test) => {
    const [rig, desk] = [await Rig.of(test), new Desk(test)];
    const { server, authority = "", token } = await account(rig);
    desk.save("ca.crt", Buffer.from(authority, "base64"));
    const submit = (name: string, conf: string) =>
      `submit -n ${rig.name} --name ${name} --image spark --no-wait --master k8s://${server} ${conf} local:///job.py`;
    const trust = `-c ${SUBMISSION}.caCertFile=ca.crt`;
    const alone = { KUBECONFIG: "absent" };
    await desk.ok(submit("token", `${trust} -c ${SUBMISSION}.oauthToken=${token}`), alone);
    await desk.ok(
      submit("file", `${trust} -c ${SUBMISSION}.oauthTokenFile=${desk.save("token", `${token}\n`)}`),
      alone,
    );
    await desk.ok(submit("client", `${trust} -c spark.kubernetes.authenticate.oauthToken=${token}`), alone);
    const stored = JSON.stringify(await rig.list("SparkApplication"));
    expect(stored).not.toMatch(/oauthToken|caCertFile/);

    // The kubeconfig's user would be let in.
    expect(await desk.refusal(submit("wrong", `-c ${SUBMISSION}.oauthToken=expired`))).toContain("Unauthorized");
    expect(await desk.refusal(submit("empty", `-c ${SUBMISSION}.oauthToken=`))).toContain("oauthToken is empty");
    expect(await desk.refusal(submit("half", `-c ${SUBMISSION}.clientKeyFile=key`))).toContain("set both");
    expect(await desk.refusal(submit("none", trust), alone)).toContain("No context");
    expect((await rig.list("SparkApplication")).map(({ metadata }) => metadata.name)).toEqual([
      "client",
      "file",
      "token",
    ]);
  });

  it("finishes an upload though each of its requests fails once, and a part lands unanswered", async (test) => {
    const [rig, desk] = [await Rig.of(test), new Desk(test, { "job.py": "", data: randomBytes(1_500_000) })];
    const proxy = new FaultProxy(await account(rig));
    test.onTestFinished(() => proxy.stop());
    const struck = new Set();
    proxy.inject = ({ method, url }) => {
      const kind = `${method} ${url.pathname}`;
      if (struck.has(kind) || !struck.add(kind)) return undefined;
      if (url.pathname.endsWith("/configmaps")) return { afterwards: () => proxy.resetConnections() };
      return method === "POST" ? { code: 403, reason: "Forbidden", message: "not yet ready to handle request" } : 500;
    };
    desk.env.KUBECONFIG = desk.save("config", kubeconfigFor(await proxy.start()));
    await desk.ok(`submit -n ${rig.name} --image spark --no-wait --files data job.py`);
    const { metadata, spec } = await rig.app("job");
    expect([metadata.labels["firesteel/uploading"], metadata.annotations]).toEqual([undefined, undefined]);
    expect(await rig.contents()).toHaveLength(spec.firesteel.uploads.flatMap(({ configMaps }) => configMaps).length);
  });

  it.for([
    ["ScheduledSparkApplication", ["--schedule", "@hourly"]],
    ["SparkApplication", []],
  ] as const)("that is killed during the upload of a %s leaves nothing behind", async ([kind, flags], test) => {
    const [{ rig }, desk] = [
      await Rig.withOperator(test),
      new Desk(test, { "job.py": "", data: randomBytes(1_500_000) }),
    ];
    const proxy = new FaultProxy(await account(rig));
    test.onTestFinished(() => proxy.stop());
    const isPart = ({ method, url }) => method === "POST" && url.pathname.endsWith("/configmaps");
    proxy.inject = (call) => (isPart(call) && proxy.calls.filter(isPart).length > 1 ? "hang" : undefined);
    desk.env.KUBECONFIG = desk.save("config", kubeconfigFor(await proxy.start()));
    const { child } = desk.spawn(["submit", "-n", rig.name, "--image", "spark", "--files", "data", ...flags, "job.py"]);

    await until(async () => {
      const { metadata } = await rig.get(kind, "job");
      expect(Number(metadata.annotations["firesteel/upload-seconds"]), "a live command puts it off").toBeGreaterThan(
        30,
      );
      expect(await rig.contents()).toHaveLength(1);
    });
    child.kill("SIGKILL");
    await until(async () => expect([await rig.list(kind), await rig.contents()]).toEqual([[], []]));
  });
});
