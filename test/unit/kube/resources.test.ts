import { expect, it } from "vitest";
import { pathOf, RESOURCES } from "../../../src/kube/resources.ts";

it("lets no name lead to another path", () => {
  expect(pathOf(RESOURCES.Pod, "a", "../secrets/x?y")).toBe("/api/v1/namespaces/a/pods/..%2Fsecrets%2Fx%3Fy");
  expect(pathOf(RESOURCES.Pod, "a", "..")).not.toContain("..");
});
