import { setTimeout as sleep } from "node:timers/promises";
import type { OperatorAccess } from "../harness/install.ts";
import { OperatorProcess, QUICK_ELECTION } from "../harness/operator-process.ts";
import { eventually } from "../machine/commands.ts";

/** Two operators, each started again when it ends, as a Deployment would. */
export class Replicas {
  readonly #access: OperatorAccess;
  readonly #running = new Set<OperatorProcess>();
  #stopped = false;

  constructor(access: OperatorAccess) {
    this.#access = access;
    this.#start();
    this.#start();
  }

  leader(other?: OperatorProcess): Promise<OperatorProcess> {
    return eventually("a leader", async () => {
      const leader = [...this.#running].find(
        (replica) => replica !== other && replica.isAlive && replica.hasLogged("leading"),
      );
      if (!leader) throw new Error("there is none");
      return leader;
    });
  }

  /** Stops the leader's process until the other has taken over and worked for a while, and then wakes it. */
  async freezeLeader(workMs: number): Promise<void> {
    const frozen = await this.leader();
    frozen.signal("SIGSTOP");
    await this.leader(frozen);
    await sleep(workMs);
    frozen.signal("SIGCONT");
    await frozen.exited;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all([...this.#running].map((replica) => replica.stop()));
  }

  #start(): void {
    const replica = new OperatorProcess(this.#access, QUICK_ELECTION);
    this.#running.add(replica);
    void replica.exited.then(() => {
      this.#running.delete(replica);
      if (!this.#stopped) this.#start();
    });
  }
}
