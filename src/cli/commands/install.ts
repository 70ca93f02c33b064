import { Command, Option } from "commander";
import { type ClusterFlags, reach, withContextFlags } from "../cluster-flags.ts";
import { parseNamespace, withExamples } from "../flags.ts";
import { readShipped, type ShippedObject } from "../../client/shipped.ts";
import { print, printYaml } from "../terminal/report.ts";

interface Flags extends ClusterFlags {
  scope: "cluster" | "namespace";
  image?: string;
  crds: boolean;
  deployment: boolean;
  print?: boolean;
  forceConflicts?: boolean;
}

/** The folder of manifests/ for each scope, and the namespace that is written in it. */
const SCOPES = {
  cluster: { folder: "cluster-wide", home: "spark-operator" },
  namespace: { folder: "one-namespace", home: "spark" },
};

async function manifestsFor(flags: Flags): Promise<ShippedObject[]> {
  const { folder, home } = SCOPES[flags.scope];
  const { namespace = home } = flags;
  if (flags.scope === "cluster" && namespace === "default")
    throw new Error(
      "Jobs run in default, and could borrow the operator's rights there; name another namespace, or add --scope namespace.",
    );
  const files = [
    ...(flags.crds ? ["crds/crds.yaml"] : []),
    ...(flags.scope === "cluster" ? [`${folder}/namespace.yaml`] : []),
    `${folder}/operator.yaml`,
  ];
  const objects = (await Promise.all(files.map(readShipped))).flat();
  for (const { kind, metadata, subjects = [], spec } of objects) {
    for (const holder of [metadata, ...subjects]) if (holder.namespace === home) holder.namespace = namespace;
    // One that others may use must not be given the operator's Pod Security level.
    if (kind === "Namespace" && namespace !== home) Object.assign(metadata, { name: namespace, labels: undefined });
    for (const container of spec?.template?.spec.containers ?? []) container.image = flags.image ?? container.image;
  }
  return objects.filter(({ kind }) => kind !== "Deployment" || flags.deployment);
}

async function apply(objects: ShippedObject[], flags: Flags): Promise<void> {
  const cluster = await reach(flags);
  for (const object of objects) {
    const { kind, metadata } = object;
    await cluster.apply(object, "firesteel-install", flags.forceConflicts).catch((error: Error & { code?: number }) => {
      const fix =
        error.code === 409
          ? " Another tool made it: if that is Kubeflow's, follow the migration guide, and otherwise add --force-conflicts."
          : "";
      throw new Error(`The ${kind} ${metadata.name} was not applied: ${error.message.split("\n")[0]}${fix}`);
    });
    print(`${kind.toLowerCase()}/${metadata.name} applied\n`);
  }
}

export function installCommand(): Command {
  const command = withExamples(withContextFlags(new Command("install")), [
    "install --image REGISTRY/firesteel:0.1.0",
    "serve every namespace",
  ]);
  return command
    .description("apply the CRDs, the operator and its rights, or print them")
    .option("--print", "print the manifests, and change nothing; needs no cluster")
    .addOption(
      new Option("--scope <scope>", "serve every namespace, or with Roles alone only its own, which must exist")
        .choices(Object.keys(SCOPES))
        .default("cluster"),
    )
    .option(
      "-n, --namespace <name>",
      "the operator's namespace (default: spark-operator, or spark for that scope)",
      parseNamespace,
    )
    .option("--image <name>", "the operator's image, in your registry")
    .option("--no-crds", "leave out the CRDs, which need an administrator of the cluster")
    .option("--no-deployment", "leave out the operator's pod, to run `firesteel operator` yourself")
    .option("--force-conflicts", "take over fields that another tool has written")
    .action(async (flags: Flags) => {
      if (!flags.print && flags.deployment && !flags.image)
        throw new Error("No image is published: name yours with --image, or add --no-deployment.");
      const objects = await manifestsFor(flags);
      if (flags.print) printYaml(objects);
      else await apply(objects, flags);
    });
}
