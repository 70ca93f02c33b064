// Compares our client with the real kubectl: given the same files and variables, both must reach the same server as the
// same user, or both must fail.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { stringify } from "yaml";
import { run } from "../../dev/machine/commands.ts";
import { Client } from "../../src/kube/client.ts";
import { Credentials } from "../../src/kube/credentials.ts";
import { pathOf, RESOURCES } from "../../src/kube/resources.ts";
import { SEED } from "../support/arbitraries.ts";
import { certificate, EchoServers } from "../support/echo-servers.ts";

const V1 = "client.authentication.k8s.io/v1";
const root = mkdtempSync(join(tmpdir(), "firesteel-kubeconfig-"));
const servers = new EchoServers();
const base64 = (text: string) => Buffer.from(text).toString("base64");
let clusters: Record<string, object>;
let users: Record<string, object>;
let environments: Record<string, object>;
/** The files that are written next to each kubeconfig. */
let siblingFiles: (folder: string) => Record<string, string>;

/** A credential plugin whose token encodes its input, with keys sorted so that the caller's order does not matter. */
const PLUGIN = `#!${process.execPath}
const sorted = (_, value) => value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
const info = JSON.parse(process.env.KUBERNETES_EXEC_INFO);
const given = JSON.stringify([info, process.argv.slice(1), process.env.TEAM], sorted);
const status = process.env.STATUS ? JSON.parse(process.env.STATUS) : { token: Buffer.from(given).toString("base64") };
console.log(JSON.stringify({ kind: "ExecCredential", apiVersion: process.env.VERSION ?? info.apiVersion, status }));
`;

beforeAll(async () => {
  const top = certificate(root, "top");
  const middle = certificate(root, "middle", { signer: "top" });
  const other = certificate(root, "other");
  const leaf = certificate(root, "leaf", { signer: "middle", names: "IP:127.0.0.1,IP:0.0.0.0,DNS:api.example.test" });
  const named = certificate(root, "named", { signer: "top", names: "DNS:kubernetes" });
  const person = certificate(root, "person", { signer: "middle", names: "DNS:person" });
  const chain = { ...leaf, cert: leaf.cert + middle.cert };
  const [a, b, c] = [
    await servers.apiServer("a", chain),
    await servers.apiServer("b", leaf),
    await servers.apiServer("c", named),
  ];
  const plain = await servers.apiServer("plain");
  const [proxy, secureProxy] = [await servers.httpProxy("proxy"), await servers.httpProxy("secure", chain)];
  const socks = await servers.socksProxy("socks");

  const trusting = (port: number, { cert }, host = "127.0.0.1") => ({
    server: `https://${host}:${port}`,
    "certificate-authority-data": base64(cert),
  });
  const remote = trusting(a, top, "api.example.test");
  clusters = {
    "a root authority": trusting(a, top),
    "an intermediate authority alone": trusting(b, middle),
    "the server's own certificate": trusting(b, leaf),
    "a bundle of authorities": trusting(a, { cert: other.cert + top.cert }),
    "a bundle with a bad block": trusting(a, { cert: other.cert.replace(/\n.{8}/, "\nAAAAAAAA") + top.cert }),
    "an authority in a relative file": { server: `https://127.0.0.1:${a}//`, "certificate-authority": "pki/ca.crt" },
    "the machine's authorities": { server: `https://127.0.0.1:${a}` },
    "no verification": { server: `https://127.0.0.1:${c}`, "insecure-skip-tls-verify": true },
    "another server name": { ...trusting(c, top), "tls-server-name": "kubernetes" },
    "a path before the API": { ...trusting(a, top), server: `https://127.0.0.1:${a}/k8s/clusters/c-1` },
    "plain HTTP": { server: `http://127.0.0.1:${plain}` },
    "no scheme": { server: `127.0.0.1:${plain}` },
    "a plugin's own settings": {
      ...trusting(a, top),
      extensions: [{ name: "client.authentication.k8s.io/exec", extension: { audience: "x" } }],
    },
    // Go does not treat 0.0.0.0 as loopback, so it uses the proxy, though the address leads to loopback.
    "an address that is proxied": trusting(a, top, "0.0.0.0"),
    "a plain address that is proxied": { server: `http://0.0.0.0:${plain}` },
    "an HTTP proxy": { ...remote, "proxy-url": `http://me:p%40%E9ss@127.0.0.1:${proxy}` },
    "an HTTPS proxy": { ...remote, "proxy-url": `https://127.0.0.1:${secureProxy}` },
    "a SOCKS proxy": { ...remote, "proxy-url": `socks5://127.0.0.1:${socks}` },
    "a SOCKS proxy with a login": { ...trusting(a, top), "proxy-url": `socks5://me:pass@127.0.0.1:${socks}` },
    "wrong: another authority": trusting(a, other),
    "wrong: another name": trusting(c, top),
    "wrong: an authority and no verification": { ...trusting(a, top), "insecure-skip-tls-verify": true },
    "wrong: two authorities": { ...trusting(a, top), "certificate-authority": "pki/ca.crt" },
    "wrong: a missing authority": { server: `https://127.0.0.1:${a}`, "certificate-authority": "absent.crt" },
    "wrong: an FTP proxy": { ...trusting(a, top), "proxy-url": "ftp://127.0.0.1:1" },
  };
  const exec = (fields = {}) => ({
    exec: { apiVersion: V1, interactiveMode: "Never", command: "./bin/login", ...fields },
  });
  const answering = (status: object) => exec({ env: [{ name: "STATUS", value: JSON.stringify(status) }] });
  const jwt = ["{}", '{"exp":4102444800}', "x"].map((part) => Buffer.from(part).toString("base64url")).join(".");
  const identity = {
    "client-certificate-data": base64(person.cert + middle.cert),
    "client-key-data": base64(person.key),
  };
  users = {
    "a token": { token: "one" },
    "a relative token file": { tokenFile: "token" },
    "a token and its file": { token: "stale", tokenFile: "./token" },
    "a token and a missing file": { token: "two", tokenFile: "absent" },
    "a password": { username: "me", password: "pass:word" },
    "a certificate": identity,
    "a certificate in relative files, and a token": {
      "client-certificate": "pki/me.crt",
      "client-key": "pki/me.key",
      token: "three",
    },
    impersonation: {
      token: "four",
      as: "ops-é",
      "as-uid": "7",
      "as-groups": ["etl", "ml"],
      "as-user-extra": { "example.test/scope": ["view"] },
    },
    "a relative plugin": exec({ args: ["get token", "$HOME", null], env: [{ name: "TEAM", value: "etl" }] }),
    "a plugin that is told of the cluster": exec({ provideClusterInfo: true }),
    "a plugin with a PATH of its own": exec({
      command: "echo",
      args: [`{"kind":"ExecCredential","apiVersion":"${V1}","status":{"token":"first","token":"last"}}`],
      env: [{ name: "PATH", value: "/absent" }],
    }),
    "a beta plugin": exec({ apiVersion: `${V1}beta1`, interactiveMode: undefined }),
    "a plugin that gives a certificate": answering({ clientCertificateData: person.cert, clientKeyData: person.key }),
    "a plugin beside a token": { token: "five", ...exec({ command: "absent-plugin" }) },
    "a plugin beside a certificate": { ...identity, ...exec() },
    OIDC: {
      "auth-provider": {
        name: "oidc",
        config: { "idp-issuer-url": "https://127.0.0.1:1", "client-id": "x", "id-token": jwt },
      },
    },
    "wrong: a missing token file": { tokenFile: "absent" },
    "wrong: a token and a password": { token: "six", username: "me", password: "pass" },
    "wrong: a certificate with no key": { "client-certificate": "pki/me.crt" },
    "wrong: groups with no user": { token: "seven", "as-groups": ["x"] },
    "wrong: a missing plugin": exec({ command: "absent-plugin" }),
    "wrong: a plugin that needs a terminal": exec({ interactiveMode: "Always" }),
    "wrong: a plugin with no mode": exec({ interactiveMode: undefined }),
    "wrong: a plugin of another version": exec({ env: [{ name: "VERSION", value: `${V1}beta1` }] }),
    "wrong: a plugin that gives nothing": answering({}),
    "wrong: a provider that is gone": { "auth-provider": { name: "gcp", config: { "access-token": "x" } } },
  };
  const address = `127.0.0.1:${proxy}`;
  environments = {
    none: {},
    HTTPS_PROXY: { HTTPS_PROXY: `http://${address}`, https_proxy: "http://127.0.0.1:1" },
    "https_proxy with no scheme": { https_proxy: address },
    "a SOCKS proxy": { HTTPS_PROXY: `socks5://127.0.0.1:${socks}`, HTTP_PROXY: `socks5://127.0.0.1:${socks}` },
    HTTP_PROXY: { HTTP_PROXY: `http://me:pass@${address}` },
    ...Object.fromEntries(
      ["*", "0.0.0.0", "example.test, 0.0.0.0/8", "10.0.0.0/8", `0.0.0.0:${a}`, "0.0.0.0:1"].map((NO_PROXY) => [
        `NO_PROXY=${NO_PROXY}`,
        { HTTPS_PROXY: address, HTTP_PROXY: address, NO_PROXY },
      ]),
    ),
  };
  siblingFiles = (folder) => ({
    token: `of-${folder}\n`,
    "pki/ca.crt": top.cert,
    "pki/me.crt": person.cert,
    "pki/me.key": person.key,
    "bin/login": PLUGIN,
  });
});

afterAll(() => {
  servers.stop();
  rmSync(root, { recursive: true });
});

interface Setup {
  /** A file is missing if it is undefined, and is written as it is if it is text or bytes. */
  files: (object | string | undefined)[];
  env?: object;
  context?: string;
  source?: "KUBECONFIG" | "--kubeconfig" | "HOME";
}

async function outcomesOf({ files, env: given = {}, context, source = "KUBECONFIG" }: Setup) {
  const home = mkdtempSync(join(root, "home-"));
  const paths = files.map((file, index) => {
    const folder = index === 0 ? ".kube" : `team-${index}`;
    const config =
      typeof file === "object" && !Buffer.isBuffer(file) ? stringify(file, { aliasDuplicateObjects: false }) : file;
    for (const [name, content] of Object.entries({
      ...siblingFiles(folder),
      ...(config !== undefined && { config }),
    })) {
      mkdirSync(dirname(join(home, folder, name)), { recursive: true });
      writeFileSync(join(home, folder, name), content, { mode: 0o700 });
    }
    return join(home, folder, "config");
  });
  const kubeconfig = source === "--kubeconfig" ? paths.at(-1) : undefined;
  const env = {
    ...Object.fromEntries(
      Object.keys(process.env).flatMap((name) => (/_proxy$|^KUBE|^SSL_/i.test(name) ? [[name, ""]] : [])),
    ),
    PATH: process.env.PATH ?? "",
    HOME: home,
    KUBECONFIG: source === "HOME" ? "" : paths.join(":"),
    SSL_CERT_FILE: join(root, "top.crt"),
    // Where kubectl goes when nothing is configured, in place of localhost:8080.
    KUBERNETES_MASTER: "http://127.0.0.1:1",
    ...given,
  };
  const flags = Object.entries({ context, kubeconfig }).flatMap(([name, value]) => (value ? `--${name}=${value}` : []));
  const echoIn = ({ items }) => JSON.parse(items[0].data.echo);
  const ours = async () => {
    const client = new Client(new Credentials({ context, kubeconfig }, env));
    return echoIn(
      await client.json<any>({ path: pathOf(RESOURCES.ConfigMap, (await client.credentials.context()).namespace) }),
    );
  };
  const theirs = async () =>
    echoIn(JSON.parse(await run(inject("cluster").kubectl, ["get", "configmaps", "-o=json", ...flags], { env })));
  const [kubectl, firesteel] = await Promise.allSettled([theirs(), ours()]);
  return { kubectl, firesteel } as Record<"kubectl" | "firesteel", { value?: any; reason?: Error }>;
}

/** Expects the same outcome from kubectl and from our client, and returns whether they reached a server. */
async function expectSame(setup: Setup) {
  const { kubectl, firesteel } = await outcomesOf(setup);
  // With no credentials kubectl prompts for a password, while our client continues anonymously.
  if (kubectl.reason?.message.includes("Please enter Username")) return false;
  const why = `kubectl: ${kubectl.reason?.message}\nfiresteel: ${firesteel.reason?.message}\n${JSON.stringify(setup)}`;
  expect(firesteel.value, why).toEqual(kubectl.value);
  if (firesteel.reason)
    expect(firesteel.reason.message).toMatch(/^(the API server did not answer .*|[A-Z].*[;:] .*\.)$/);
  return !!kubectl.value;
}

const configOf = (cluster: object, user: object, namespace?: string) => ({
  "current-context": "main",
  clusters: [{ name: "main", cluster }],
  users: [{ name: "main", user }],
  contexts: [{ name: "main", context: { cluster: "main", user: "main", namespace } }],
});

it("the client agrees with kubectl on each form of a kubeconfig's cluster", async () => {
  for (const [title, cluster] of Object.entries(clusters)) {
    const files = [configOf(cluster, users["a plugin that is told of the cluster"]!)];
    expect(await expectSame({ files }), title).toBe(!title.startsWith("wrong"));
  }
});

it("the client agrees with kubectl on each form of a kubeconfig's user", async () => {
  for (const [title, user] of Object.entries(users))
    expect(await expectSame({ files: [configOf(clusters["a root authority"]!, user, "etl")] }), title).toBe(
      !title.startsWith("wrong"),
    );
});

it("the client agrees with kubectl on which requests go through the environment's proxy", async () => {
  for (const env of Object.values(environments))
    for (const title of ["an address that is proxied", "a plain address that is proxied", "a root authority"])
      expect(await expectSame({ files: [configOf(clusters[title]!, { token: "one" })], env })).toBe(true);
});

it("the client agrees with kubectl on each encoding and syntax of a kubeconfig file", async () => {
  const config = configOf(clusters["no verification"]!, { token: "one" });
  const text = stringify(config);
  const valid = [
    JSON.stringify(config, undefined, "\t"),
    `\uFEFF${text.replaceAll("\n", "\r\n")}`,
    text.replaceAll("\n", "\r"),
    Buffer.from(`\uFEFF${text}`, "utf16le"),
    Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    `---\n${text}---\ncurrent-context: other\n`,
    text.replace("true", "yes").replaceAll("main", "2026-01-01"),
    ...["12:30", "e123456", "."].map((name) => text.replaceAll("main", name)),
    text.replace("users:", "users:\n  - null"),
    `current-context: other\npreferences: null\nunknown: 1\n${text}`,
    `shared: &shared {token: merged}\n${text.replace("token: one", "<<: *shared")}`,
  ];
  for (const file of valid) expect(await expectSame({ files: ["", "# None.\n", file] }), String(file)).toBe(true);
  const wrong = [
    "clusters: [",
    "words",
    "kind: Pod",
    "clusters: 1",
    { ...config, users: [...config.users, ...config.users] },
  ];
  for (const file of wrong) expect(await expectSame({ files: [config, file] })).toBe(false);
});

it("the client agrees with kubectl on generated lists of kubeconfigs", async () => {
  const name = fc.constantFrom("dev", "prod");
  const valid = (forms: Record<string, object>) =>
    fc.constantFrom(...Object.entries(forms).flatMap(([title, form]) => (title.startsWith("wrong") ? [] : [form])));
  const entries = (field: string, form: fc.Arbitrary<object>) =>
    fc.uniqueArray(fc.record({ name, [field]: form }), { selector: (entry) => entry.name, maxLength: 2, size: "max" });
  const context = fc.record({ cluster: name, user: name, namespace: fc.constantFrom(undefined, "etl", "ml") });
  const file = fc.record({
    "current-context": fc.constantFrom(undefined, "", "dev", "prod"),
    clusters: entries("cluster", valid(clusters)),
    users: entries("user", valid(users)),
    contexts: entries("context", context),
  });
  const setups = fc.record({
    files: fc.array(fc.option(file, { nil: undefined, freq: 8 }), { minLength: 2, maxLength: 4 }),
    env: fc.constantFrom(...Object.values(environments)),
    context: fc.constantFrom(undefined, undefined, "dev", "prod"),
    source: fc.constantFrom("KUBECONFIG", "KUBECONFIG", "KUBECONFIG", "KUBECONFIG", "--kubeconfig", "HOME"),
  });
  let reached = 0;
  for (const setup of await fc.sample(setups, { seed: SEED, numRuns: 150 }))
    reached += Number(await expectSame(setup as Setup));
  expect(reached, "so many must reach a server, for the comparison to mean anything").toBeGreaterThan(40);
});
