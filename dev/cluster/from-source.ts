// The newest Kubernetes, with etcd, CoreDNS and Helm, built from their Go modules.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cached, fingerprint } from "../machine/cache.ts";
import { goBuild } from "../machine/go.ts";
import { inCache } from "../machine/paths.ts";
import { step } from "../machine/progress.ts";
import { missingPrograms } from "../machine/requirements.ts";
import type { Distribution } from "./sandboxed.ts";

const MODULE = join(import.meta.dirname, "go");
const FOLDER = inCache("bin", fingerprint([MODULE]));

export const NEWEST_KUBERNETES =
  /^\s*k8s\.io\/kubernetes (v\S+)/m.exec(readFileSync(join(MODULE, "go.mod"), "utf8"))?.[1] ?? "";

const CONTROL_PLANE = ["etcd", "kube-apiserver", "kube-controller-manager", "kubectl"];
const NODE = ["kube-scheduler", "kubelet", "kube-proxy", "coredns"];
const OTHER_GO_PACKAGES: Record<string, string> = {
  etcd: "go.etcd.io/etcd/server/v3",
  coredns: "./coredns",
  helm: "helm.sh/helm/v4/cmd/helm",
};

/** Kubernetes decides which features are on from the version stamped into it. */
const VERSION_LDFLAGS = Object.entries({
  gitVersion: NEWEST_KUBERNETES,
  gitMajor: "1",
  gitMinor: NEWEST_KUBERNETES.split(".")[1],
}).map(([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`);

/** Builds each program, once per version, and gives their folder. */
export async function builtPrograms(...names: string[]): Promise<string> {
  for (const name of names) {
    const source = OTHER_GO_PACKAGES[name] ?? `k8s.io/kubernetes/cmd/${name}`;
    await cached(join(FOLDER, name), (tempPath) =>
      step(`Building ${name} from source, once`, () =>
        goBuild(MODULE, [`-ldflags=-s -w ${VERSION_LDFLAGS.join(" ")}`, "-o", tempPath, source]),
      ),
    );
  }
  return FOLDER;
}

export const fromSource: Distribution = {
  id: "source",
  name: "Kubernetes built from source",
  lacks: () => missingPrograms("go"),
  download: async () => {},
  programs: ({ node }) => builtPrograms(...CONTROL_PLANE, ...(node ? NODE : [])),
  apiServerFlags: [],
};
