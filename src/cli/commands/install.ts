import type { InstallOptions } from "../../client/install.ts";
import { type ClusterFlags, contextFlags, openCluster } from "../cluster-flags.ts";
import { parseNamespace } from "../flags.ts";
import { Subcommand } from "../subcommand.ts";
import { print, printYaml, say } from "../terminal/print.ts";

type Flags = ClusterFlags & InstallOptions & { print?: boolean; forceConflicts?: boolean };

async function run(flags: Flags): Promise<void> {
  if (!flags.print && flags.deployment && !flags.image)
    throw new Error("No image is published: name yours with --image, or add --no-deployment.");
  const { install, installManifests, isSharedCrd } = await import("../../client/install.ts");
  const objects = await installManifests(flags);
  if (flags.print) {
    if (objects.some(isSharedCrd))
      say(
        "note: The SparkCluster CRD is left out, since applying it would replace Apache's; `kubectl create -f crds/optional/` adds it.",
      );
    return printYaml(objects.filter((object) => !isSharedCrd(object)));
  }
  await install((await openCluster(flags)).cluster, objects, {
    forceConflicts: flags.forceConflicts,
    onNote: say,
    onApplied: ({ kind, metadata }) => print(`${kind.toLowerCase()}/${metadata.name} applied\n`),
  });
}

export const installCommand = new Subcommand("install")
  .description("apply the CRDs, the operator and its rights, or print them")
  .addFlags(contextFlags)
  .option("--print", "print the manifests, and change nothing; needs no cluster")
  .choice("--scope <scope>", "serve every namespace, or with Roles alone only its own, which must exist", [
    "cluster",
    "namespace",
  ])
  .option(
    "-n, --namespace <name>",
    "the operator's namespace (default: spark-operator, or spark for that scope)",
    parseNamespace,
  )
  .option("--image <name>", "the operator's image, in your registry")
  .option("--no-crds", "leave out the CRDs, which need an administrator of the cluster")
  .option("--no-deployment", "leave out the operator's pod, to run `firesteel operator` yourself")
  .option("--spark-clusters", "serve Apache's SparkCluster too; a CRD of Apache's own operator is never replaced")
  .option("--force-conflicts", "take over fields that another tool has written")
  .example("install --image REGISTRY/firesteel:0.1.0", "serve every namespace")
  .action(run);
