import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { eventually, run } from "../machine/commands.ts";
import { prepareForContainers, startServer } from "../sandbox/inside.ts";
import { CERTIFICATE, flags, KUBECONFIG, kubectl } from "./control-plane.ts";
import { SHARED_DISK_FLAGS } from "./shared-disk.ts";

export const NODE_ADDRESS = "10.200.0.1";
const NODE_NAME = "local";

/** The kubelet writes these machine-wide sysctls unless they are already set, so fake files are mounted over them. */
const KERNEL_SETTINGS = {
  "vm/overcommit_memory": 1,
  "vm/panic_on_oom": 0,
  "kernel/panic": 10,
  "kernel/panic_on_oops": 1,
  "kernel/keys/root_maxkeys": 1_000_000,
  "kernel/keys/root_maxbytes": 25_000_000,
};

async function shieldKernelSettings(): Promise<void> {
  for (const folder of ["/proc/sys/vm", "/proc/sys/kernel"]) await run("mount", ["--bind", "-o", "ro", folder, folder]);
  for (const [setting, value] of Object.entries(KERNEL_SETTINGS)) {
    const standIn = `/run/${setting.replaceAll("/", ".")}`;
    writeFileSync(standIn, `${value}\n`);
    await run("mount", ["--bind", standIn, `/proc/sys/${setting}`]);
  }
}

/** Gives the sandbox its folders and a network with no uplink. */
export async function prepareHost(): Promise<void> {
  await prepareForContainers();
  await shieldKernelSettings();
  for (const name of ["kubelet", "containerd"]) {
    for (const folder of [name, `/var/lib/${name}`]) mkdirSync(folder);
    await run("mount", ["--bind", name, `/var/lib/${name}`]);
  }
  await run("mount", ["--make-rshared", "/"]);
  await run("hostname", [NODE_NAME]);
  const network = [
    "link add node0 type bridge",
    `address add ${NODE_ADDRESS}/24 dev node0`,
    "link set node0 up",
    "route add default dev node0",
  ];
  await run("ip", ["-batch", "-"], { input: network.join("\n") });
}

export async function startRuntime(pauseImage: string, archives: string[]): Promise<void> {
  mkdirSync("cni");
  // Routed links, not a bridge: Services then work without the machine-wide br_netfilter.
  const ipam = { type: "host-local", subnet: "10.244.0.0/16", routes: [{ dst: "0.0.0.0/0" }] };
  // The CNI plugins of Ubuntu 22.04 support no later cniVersion.
  const network = { cniVersion: "0.4.0", name: "pods", plugins: [{ type: "ptp", ipam }] };
  writeFileSync("cni/pods.conflist", JSON.stringify(network));
  writeFileSync(
    "containerd.toml",
    `version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${pauseImage}"
restrict_oom_score_adj = true
disable_apparmor = true
disable_hugetlb_controller = true
[plugins."io.containerd.grpc.v1.cri".cni]
bin_dir = "/usr/lib/cni"
conf_dir = "${resolve("cni")}"
`,
  );
  startServer("containerd", ["--config", "containerd.toml"]);
  await eventually("containerd", () => run("ctr", ["version"]));
  for (const archive of archives) await run("ctr", ["--namespace", "k8s.io", "images", "import", archive]);
}

export async function startNode(): Promise<void> {
  const kubelet = {
    apiVersion: "kubelet.config.k8s.io/v1beta1",
    kind: "KubeletConfiguration",
    containerRuntimeEndpoint: "unix:///run/containerd/containerd.sock",
    cgroupDriver: "cgroupfs",
    failCgroupV1: false,
    failSwapOn: false,
    oomScoreAdj: 0,
    resolvConf: "",
    clusterDNS: [NODE_ADDRESS],
    clusterDomain: "cluster.local",
    volumePluginDir: resolve("volume-plugins"),
    authentication: { anonymous: { enabled: false }, webhook: { enabled: false }, x509: { clientCAFile: CERTIFICATE } },
    authorization: { mode: "AlwaysAllow" },
  };
  writeFileSync("kubelet.json", JSON.stringify(kubelet));
  writeFileSync("Corefile", `. {\nbind ${NODE_ADDRESS}\nkubernetes cluster.local {\nkubeconfig ${KUBECONFIG}\n}\n}\n`);

  const kubeconfig = KUBECONFIG;
  startServer("kube-scheduler", flags({ kubeconfig, "leader-elect": false, "secure-port": 0 }));
  startServer("kubelet", [
    ...flags({ kubeconfig, config: "kubelet.json", "node-ip": NODE_ADDRESS }),
    ...SHARED_DISK_FLAGS,
  ]);
  startServer(
    "kube-proxy",
    // The zeros keep kube-proxy from writing conntrack settings, which are machine-wide.
    flags({
      kubeconfig,
      "proxy-mode": "iptables",
      "oom-score-adj": 0,
      "conntrack-max-per-core": 0,
      "conntrack-tcp-timeout-established": 0,
      "conntrack-tcp-timeout-close-wait": 0,
    }),
  );
  startServer("coredns", ["-conf", "Corefile"]);
  await eventually("the node", () => kubectl("wait", "--for=condition=Ready", `node/${NODE_NAME}`, "--timeout=5s"));
}
