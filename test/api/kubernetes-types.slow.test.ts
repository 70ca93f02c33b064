import { readFile } from "node:fs/promises";
import { expect, it } from "vitest";
import { NEWEST_KUBERNETES } from "../../dev/cluster/from-source.ts";
import { KUBERNETES_TYPES_FILE, kubernetesTypes } from "../../dev/generators/kubernetes-types.ts";
import { moduleFolder } from "../../dev/machine/go.ts";
import { inProject } from "../../dev/machine/paths.ts";

it("the generated Kubernetes types match the OpenAPI documents of the newest release", async () => {
  const folder = `${await moduleFolder(`k8s.io/kubernetes@${NEWEST_KUBERNETES}`)}/api/openapi-spec/v3`;
  const released = await kubernetesTypes((group) =>
    readFile(`${folder}/${group.replaceAll("/", "__")}_openapi.json`, "utf8"),
  );
  // Kubernetes leaves the enums out of those documents, so install.test.ts compares them with a server's.
  const table = JSON.parse(await readFile(inProject(KUBERNETES_TYPES_FILE), "utf8"), (key, value) =>
    key === "enum" && Array.isArray(value) ? undefined : value,
  );
  expect(table, "run `npm run generate -- --all`").toEqual(JSON.parse(released));
});
