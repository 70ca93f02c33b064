import { Client } from "../../src/kube/client.ts";
import { Credentials } from "../../src/kube/credentials.ts";
import { chooseControlPlane } from "../cluster/choose.ts";
import { installForHarness } from "../harness/install.ts";
import { OperatorProcess } from "../harness/operator-process.ts";

/** What the chart adds to the operator's defaults. */
export const LEADER_ELECTION = ["--leader-election", "--leader-election-lock-name=spark-operator-controller-lock"];

export interface Testbed {
  client: Client;
  /** Starts the shipped bundle with default settings and these flags, under the chart's role. */
  startOperator: (flags?: string[]) => Promise<OperatorProcess>;
}

/** Gives `use` a new control plane with no node, so that pods cost nothing and no earlier measurement interferes. */
export async function withTestbed<T>(use: (testbed: Testbed) => Promise<T>): Promise<T> {
  const cluster = await (await chooseControlPlane()).start({ images: [] });
  const operators: OperatorProcess[] = [];
  try {
    const access = await installForHarness(cluster);
    const startOperator = async (flags?: string[]): Promise<OperatorProcess> => {
      const operator = new OperatorProcess(access, flags);
      operators.push(operator);
      await operator.logged("leading");
      return operator;
    };
    return await use({ client: new Client(new Credentials({ kubeconfig: cluster.kubeconfig })), startOperator });
  } finally {
    await Promise.all(operators.map((operator) => operator.stop()));
    await cluster.stop();
  }
}

/** Lets a measurement and its baseline take turns, since a machine's speed drifts by more than most targets allow. */
export function withTwoTestbeds<T>(use: (first: Testbed, second: Testbed) => Promise<T>): Promise<T> {
  return withTestbed((first) => withTestbed((second) => use(first, second)));
}
