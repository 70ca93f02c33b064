import { expect, it } from "vitest";
import { proxyFor } from "../../../src/kube/proxy.ts";

it.for<[string, string, boolean]>([
  ["example.test", "api.example.test", false],
  ["example.test", "example.test", false],
  ["example.test", "myexample.test", true],
  [".example.test", "example.test", true],
  ["*.EXAMPLE.test", "api.example.test", false],
  ["example.test:6443", "example.test:6443", false],
  ["example.test:6443", "example.test", true],
  ["fd00::/8", "[fd00::1]", false],
  ["[fd00::1]:443", "[fd00::1]", false],
  ["10.0.0.0/99,,:", "10.0.0.1", true],
  // kubectl 1.30 matches the end of an address as if it were a name, and 1.34 does not.
  [".0.1", "10.0.0.1", true],
  ["", "localhost", false],
  ["", "[::1]", false],
])("with NO_PROXY=%s, the proxy is used for %s: %s", ([no_proxy, host, isProxied]) => {
  const env = { HTTPS_PROXY: "proxy.test:3128", no_proxy };
  expect(proxyFor(new URL(`https://${host}`), undefined, env)?.href).toBe(
    isProxied ? "http://proxy.test:3128/" : undefined,
  );
});
