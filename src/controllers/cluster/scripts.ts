// The shell scripts that start, stop and probe a master or a worker. They need only bash, coreutils, grep and bin/spark-class.
// Kubernetes expands $(NAME) and $$ in a command, so neither may appear here.
import { type ClusterRole, MASTER_PORT } from "../../api/cluster.ts";

/** The variable that holds the cluster's settings as Java options. */
export const SETTINGS_VARIABLE = "FIRESTEEL_SPARK_OPTS";

/** Once told to decommission, a worker gets no more executors. It may go when those that it has have ended. */
const decommission = (signal: string): string => `kill -s ${signal} "$daemon"
  sleep 1
  while grep -qs "^PPid:[[:space:]]*$daemon\\$" /proc/[0-9]*/status; do sleep 1; done
  `;

/** A worker that finds no master at its first try waits about ten seconds for the next. The last argument is the URL. */
const AWAIT_MASTER = `trap exit TERM
master=\${!#}
master=\${master#spark://}
while ((SECONDS < 30)) && ! timeout 2 bash -c ': <"/dev/tcp/$0"' "\${master/://}" 2>/dev/null; do sleep 0.5; done
`;

/** The shell stays as the first process, to take SIGTERM and to reap the Python workers that executors leave behind. */
export function startScript(role: ClusterRole, decommissionSignal?: string): string {
  const options = `SPARK_${role.toUpperCase()}_OPTS`;
  return `${role === "worker" ? AWAIT_MASTER : ""}export ${options}="$${options} $${SETTINGS_VARIABLE}"
"\${SPARK_HOME:-/opt/spark}/bin/spark-class" "$@" &
daemon=$!
stop() {
  ${decommissionSignal ? decommission(decommissionSignal) : ""}kill "$daemon"
  wait "$daemon"
  exit 0
}
trap stop TERM
wait "$daemon"`;
}

/** That page asks the daemon's own message loop. A filter's 401 or 403 counts as an answer, which httpGet would refuse. */
export const answers = (uiPort: number): string =>
  `exec 3<>"/dev/tcp/$SPARK_LOCAL_HOSTNAME/${uiPort}" && printf 'HEAD /json/ HTTP/1.0\\r\\n\\r\\n' >&3 && read -r _ code _ <&3 && [ "$code" -lt 500 ]`;

const hasConnection = (rest = ""): string =>
  `grep -qsE ':${MASTER_PORT.toString(16).toUpperCase()} 01 ${rest}' /proc/net/tcp /proc/net/tcp6`;

/** If the master's node dies, nothing closes the connection, and the worker would retransmit for a quarter of an hour. */
export const MASTER_IS_NOT_SILENT = `! ${hasConnection("[^ ]+ [^ ]+ 0000000[6-9A-F]")}`;

/**
 * The Service leads only to a ready master, which registers a worker as it connects and drops it as it disconnects. No
 * filter on a UI can hide that connection.
 */
export const IS_REGISTERED = `${hasConnection()} && ${MASTER_IS_NOT_SILENT}`;
