import { readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, expect, inject, it } from "vitest";
import { condaPrograms } from "../../dev/machine/conda.ts";
import { inProject } from "../../dev/machine/paths.ts";
import { APPLICATION } from "../../src/api/application.ts";
import { installOperator } from "../e2e/install-operator.ts";
import { kubectl, Namespace } from "../support/cluster.ts";
import { merged } from "../support/manifests.ts";
import { Workspace } from "../support/workspace.ts";
import { removeInstall, smallest } from "./bare-cluster.ts";
import { kubeflowCrd } from "./kubeflow-crds.ts";

afterAll(removeInstall);
const BIN = await condaPrograms("OpenTofu", { opentofu: "1.11.5", "terraform-provider-kubernetes": "3.1.0" });
const ns = new Namespace("default");

it("a Terraform kubernetes_manifest created under Kubeflow's CRD plans cleanly after the guide's steps, with no job restart", async (test) => {
  const workspace = new Workspace(test);
  const declare = (...args: string[]) => {
    const env = [
      { name: "A", value: "1" },
      { name: "B", value: "2" },
    ];
    const spec = {
      type: "Python",
      sparkVersion: "4.3.0",
      arguments: args,
      driver: { env },
      executor: { instances: 1 },
    };
    const manifest = merged(smallest("etl"), { metadata: { namespace: "default" }, spec });
    const main = {
      terraform: { required_providers: { kubernetes: { source: "registry.terraform.io/hashicorp/kubernetes" } } },
      provider: { kubernetes: { config_path: inject("cluster").kubeconfig } },
      resource: { kubernetes_manifest: { etl: { manifest } } },
    };
    workspace.save("main.tf.json", JSON.stringify(main));
  };
  const shell = async (script: string) => {
    const { code, out, err } = await workspace.start("bash", ["-euc", script], {
      PATH: [BIN, process.env.PATH].join(delimiter),
      TF: "tofu",
      TF_CLI_ARGS_apply: "-auto-approve",
      RESOURCE: "kubernetes_manifest.etl",
      ID: "apiVersion=sparkoperator.k8s.io/v1beta2,kind=SparkApplication,namespace=default,name=etl",
      PLUGINS: join(dirname(BIN), "plugins"),
    }).ended;
    return { code, output: out + err };
  };
  const succeeds = async (script: string) => {
    const { code, output } = await shell(script);
    expect(code, output).toBe(0);
  };
  const real = process.env.FIRESTEEL_KUBEFLOW_CRDS;
  await kubectl(["create", `--filename=${real ?? "-"}`], JSON.stringify(kubeflowCrd(APPLICATION)));
  await kubectl(["wait", "--for=condition=Established", "crd", "--all"]);
  declare("first", "second");
  await succeeds('tofu init -plugin-dir="$PLUGINS" && tofu apply');

  await kubectl(["apply", "--server-side", "--force-conflicts", `--filename=${inProject("crds")}`]);
  await installOperator(inject("cluster"), "--set=crds.install=false");
  await ns.appWithReason("etl", "ImagePullFailed");
  const driver = await ns.get("Pod", "etl-driver");
  expect((await shell("tofu plan")).code, "without the steps, a plan fails").toBe(1);

  await succeeds(/```bash\n(.*?)```/s.exec(readFileSync(inProject("docs/migrating.md"), "utf8"))![1]!);
  await succeeds("tofu plan -detailed-exitcode");
  await ns.appWithReason("etl", "ImagePullFailed");
  expect((await ns.get("Pod", "etl-driver")).metadata.uid).toBe(driver.metadata.uid);

  declare("first", "second", "third");
  await succeeds("tofu apply && tofu plan -detailed-exitcode");
  expect((await ns.app("etl")).spec.arguments).toEqual(["first", "second", "third"]);
});
