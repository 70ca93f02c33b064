// How the commands authenticate, and what an interrupted upload leaves behind.
import { randomBytes } from "node:crypto";
import { describe, expect, inject, it } from "vitest";
import { BUNDLE } from "../../dev/build.ts";
import { FaultProxy } from "../../dev/harness/fault-proxy.ts";
import { kubeconfigFor } from "../../dev/harness/operator-process.ts";
import { until } from "../support/cluster.ts";
import { Workspace } from "../support/workspace.ts";
import { Harness } from "./harness.ts";

const SUBMISSION = "spark.kubernetes.authenticate.submission";

/** Returns the credentials of an account that may do anything in the test's namespace. */
async function namespaceAdmin(harness: Harness) {
  await harness.kubectl(
    "create",
    "rolebinding",
    "all",
    "--clusterrole=cluster-admin",
    `--serviceaccount=${harness.name}:default`,
  );
  await until(() =>
    harness.kubectl("auth", "can-i", "create", "pods", `--as=system:serviceaccount:${harness.name}:default`),
  );
  return { ...inject("operator"), token: (await harness.kubectl("create", "token", "default")).trim() };
}

describe.concurrent("a command", () => {
  it("shows a login plugin's prompt, and passes it what is typed in a terminal", async (test) => {
    const [harness, workspace] = [await Harness.of(test), new Workspace(test)];
    const config = JSON.parse(kubeconfigFor(inject("operator")));
    const apiVersion = "client.authentication.k8s.io/v1";
    const login = `echo 'Your token?' >&2; read token; echo "{apiVersion: ${apiVersion}, status: {token: $token}}"`;
    config.users[0].user = { exec: { apiVersion, interactiveMode: "Always", command: "sh", args: ["-c", login] } };
    workspace.env.KUBECONFIG = workspace.save("config", JSON.stringify(config));
    expect(await workspace.refusal(`list -n ${harness.name}`)).toContain("run this command in a terminal");

    // The terminal's own input is closed, so the token comes from a file once the prompt is there.
    const typed = workspace.save("typed", `${inject("operator").token}\n`);
    const inTerminal = `import os, pty, sys
def show(terminal):
    text = os.read(terminal, 4096)
    if b"Your token?" in text: os.write(terminal, open(${JSON.stringify(typed)}, "rb").read())
    return text
sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:], show, lambda _: b"")))`;
    const command = [process.execPath, BUNDLE, "list", "-n", harness.name];
    expect(await workspace.start("python3", ["-c", inTerminal, ...command]).ended).toMatchObject({
      code: 0,
      out: expect.stringContaining("Your token?"),
    });
  });

  it("submits with spark-submit's own credentials, where no kubeconfig has the server, and stores none of them", async (test) => {
    const [harness, workspace] = [await Harness.of(test), new Workspace(test)];
    const { server, authority = "", token } = await namespaceAdmin(harness);
    workspace.save("ca.crt", Buffer.from(authority, "base64"));
    const submit = (name: string, conf: string) =>
      `submit -n ${harness.name} --name ${name} --image spark --no-wait --master k8s://${server} ${conf} local:///job.py`;
    const trust = `-c ${SUBMISSION}.caCertFile=ca.crt`;
    const noKubeconfig = { KUBECONFIG: "absent" };
    await workspace.ok(submit("token", `${trust} -c ${SUBMISSION}.oauthToken=${token}`), noKubeconfig);
    await workspace.ok(
      submit("file", `${trust} -c ${SUBMISSION}.oauthTokenFile=${workspace.save("token", `${token}\n`)}`),
      noKubeconfig,
    );
    await workspace.ok(submit("client", `${trust} -c spark.kubernetes.authenticate.oauthToken=${token}`), noKubeconfig);
    const stored = JSON.stringify(await harness.list("SparkApplication"));
    expect(stored).not.toMatch(/oauthToken|caCertFile/);

    // The kubeconfig's user would be accepted, so a refusal shows that spark-submit's credentials were used.
    expect(await workspace.refusal(submit("wrong", `-c ${SUBMISSION}.oauthToken=expired`))).toContain("Unauthorized");
    expect(await workspace.refusal(submit("empty", `-c ${SUBMISSION}.oauthToken=`))).toContain("oauthToken is empty");
    expect(await workspace.refusal(submit("half", `-c ${SUBMISSION}.clientKeyFile=key`))).toContain("set both");
    expect(await workspace.refusal(submit("none", trust), noKubeconfig)).toContain("No context");
    expect((await harness.list("SparkApplication")).map(({ metadata }) => metadata.name)).toEqual([
      "client",
      "file",
      "token",
    ]);
  });

  it("finishes an upload though each request fails once, and one part is stored but never acknowledged", async (test) => {
    const [harness, workspace] = [
      await Harness.of(test),
      new Workspace(test, { "job.py": "", data: randomBytes(1_500_000) }),
    ];
    const proxy = new FaultProxy(await namespaceAdmin(harness));
    test.onTestFinished(() => proxy.stop());
    const failedOnce = new Set();
    proxy.inject = ({ method, url }) => {
      const kind = `${method} ${url.pathname}`;
      if (failedOnce.has(kind) || !failedOnce.add(kind)) return undefined;
      if (url.pathname.endsWith("/configmaps")) return { afterwards: () => proxy.resetConnections() };
      return method === "POST" ? { code: 403, reason: "Forbidden", message: "not yet ready to handle request" } : 500;
    };
    workspace.env.KUBECONFIG = workspace.save("config", kubeconfigFor(await proxy.start()));
    await workspace.ok(`submit -n ${harness.name} --image spark --no-wait --files data job.py`);
    const { metadata, spec } = await harness.app("job");
    expect([metadata.labels["firesteel/uploading"], metadata.annotations]).toEqual([undefined, undefined]);
    expect(await harness.contents()).toHaveLength(
      spec.firesteel.uploads.flatMap(({ configMaps }) => configMaps).length,
    );
  });

  it.for([
    ["ScheduledSparkApplication", ["--schedule", "@hourly"]],
    ["SparkApplication", []],
  ] as const)("that is killed during the upload of a %s leaves nothing behind", async ([kind, flags], test) => {
    const [{ harness }, workspace] = [
      await Harness.withOperator(test),
      new Workspace(test, { "job.py": "", data: randomBytes(1_500_000) }),
    ];
    const proxy = new FaultProxy(await namespaceAdmin(harness));
    test.onTestFinished(() => proxy.stop());
    const isPart = ({ method, url }) => method === "POST" && url.pathname.endsWith("/configmaps");
    proxy.inject = (call) => (isPart(call) && proxy.calls.filter(isPart).length > 1 ? "hang" : undefined);
    workspace.env.KUBECONFIG = workspace.save("config", kubeconfigFor(await proxy.start()));
    const { child } = workspace.spawn([
      "submit",
      "-n",
      harness.name,
      "--image",
      "spark",
      "--files",
      "data",
      ...flags,
      "job.py",
    ]);

    await until(async () => {
      const { metadata } = await harness.get(kind, "job");
      expect(Number(metadata.annotations["firesteel/upload-seconds"]), "a live command puts it off").toBeGreaterThan(
        30,
      );
      expect(await harness.contents()).toHaveLength(1);
    });
    child.kill("SIGKILL");
    await until(async () => expect([await harness.list(kind), await harness.contents()]).toEqual([[], []]));
  });
});
