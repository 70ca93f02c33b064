import { expect, it } from "vitest";
import { errorOf, isTransient } from "../../../src/kube/api-error.ts";

it.for<[number, string, boolean]>([
  [403, 'pods "a" is forbidden: not yet ready to handle request', true],
  [
    403,
    'pods "a" is forbidden: unable to CREATE pods at this time because there was an error enforcing limit ranges',
    true,
  ],
  [403, 'pods "a" is forbidden: etcdserver: leader changed', true],
  [403, "cannot set blockOwnerDeletion in this case because cannot find RESTMapping for APIVersion x Kind y", true],
  [403, 'pods "a" is forbidden: no PriorityClass with name high was found', false],
  [400, 'admission webhook "rules" denied the request: the team is not yet ready', false],
])("takes %i with the message %s for a transient error: %s", ([code, message, isTransientError]) => {
  expect(isTransient(errorOf(code, JSON.stringify({ message }), "/api/v1/pods"))).toBe(isTransientError);
});

it("does not take a load balancer's page for the API server's answer about an object", () => {
  const page = "<html>Not Found</html>";
  expect([403, 404].map((code) => errorOf(code, page, "/api/v1/pods/a").code)).toEqual([503, 503]);
  expect([
    errorOf(404, page, "/api/v1/pods/a/proxy/api").code,
    errorOf(404, "404 page not found", "/apis/x").code,
  ]).toEqual([404, 404]);
});
