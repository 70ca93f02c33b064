// The sidecar that says whether a server is in use. It asks Spark's UI over the pod's loopback, and prints one line each
// time. The operator reads the last line of that log, and so needs no route to the pod, and no right that it lacks.
import type { V1Container } from "@kubernetes/client-node";
import type { Step } from "../../plan/build/pod/pod-builder.ts";

export const REPORTER = "session-reporter";
export const REPORT_SECONDS = 5;

export interface SessionReport {
  sessions: number;
  /** Whether a Spark job runs, which may outlast its session. */
  isWorking: boolean;
  /** For how long no job has run, no request has come, and no session has begun or ended. */
  quietMs: number;
}

/**
 * It needs only bash and sleep, as Spark's own scripts do. Only the UI's page counts the sessions in every version. That
 * page's count of running requests is of no use, since a job that starts after its request has closed raises it for good.
 * The newest session and request, in each table's one row, show a client that came and went between two looks.
 * Kubernetes would turn a doubled dollar sign into one, and a trap runs only while bash is in `wait`.
 */
const SCRIPT = String.raw`port=$1 app=$2 seconds=$3
trap 'exit 0' TERM INT
trap '' PIPE
get() {
  page=
  { printf 'GET %s HTTP/1.0\r\nHost: localhost\r\n\r\n' "$1" >&3; read -r -t 5 -N 262144 page <&3; } 3<>"/dev/tcp/localhost/$port"
  (($? <= 1)) && [[ $page == HTTP/1.?\ 200* ]]
} 2>/dev/null
find_in_page() { found=; [[ $page =~ $1 ]] && found=${"$"}{BASH_REMATCH[1]}; }
look() {
  get '/connect/?sessionstat.pageSize=1&sqlstat.pageSize=1' || return
  find_in_page '<h4>[[:space:]]*([0-9]+)[[:space:]]+session\(s\) are online' || return
  sessions=$found
  find_in_page 'session/\?id=([-0-9a-fA-F]+)'; seen="$sessions $found"
  find_in_page '_Operation_([-0-9a-fA-F]+)'; seen="$seen $found"
  get "/api/v1/applications/$app/jobs?status=running" || return
  working=true
  if find_in_page $'\r\n\r\n''\[[[:space:]]*]'; then working=false; fi
}
while true; do
  if look; then
    if $working || [[ $seen != "$before" ]]; then since=$SECONDS; fi
    before=$seen
    if $working; then before=; fi
    echo "sessions=$sessions working=$working quiet=$((SECONDS - since))s"
  else
    before=
    echo "Spark's UI does not show the sessions."
  fi
  sleep "$seconds" & wait $!
done`;

export const reporterCommand = (uiPort: string, sparkAppId: string, seconds = REPORT_SECONDS): string[] => [
  "bash",
  "-c",
  SCRIPT,
  REPORTER,
  uiPort,
  sparkAppId,
  String(seconds),
];

/** Undefined for any other line, such as the one that says that the UI does not answer. */
export function parseReport(line: string): SessionReport | undefined {
  const [, sessions, working, quiet] = /^sessions=(\d{1,9}) working=(true|false) quiet=(\d{1,9})s\n?$/.exec(line) ?? [];
  if (!sessions) return undefined;
  return { sessions: Number(sessions), isWorking: working === "true", quietMs: Number(quiet) * 1000 };
}

/** A native sidecar, so that it is restarted if it dies, and stops with Spark. The template's container of its name wins. */
export const sessionReporter: Step = ({ spark, spec }, { conf, attempt }) => {
  const { image, imagePullPolicy, securityContext } = spark;
  const own = spec.initContainers?.find(({ name }) => name === REPORTER);
  // A quota on CPU limits refuses a pod in which any container has none.
  const limits = { memory: "32Mi", ...(spark.resources?.limits?.cpu && { cpu: "100m" }) };
  const reporter: V1Container = {
    name: REPORTER,
    image,
    imagePullPolicy,
    securityContext,
    restartPolicy: "Always",
    command: reporterCommand(conf.get("spark.ui.port") ?? "", attempt.sparkAppId),
    resources: { requests: { cpu: "10m", memory: "32Mi" }, limits },
    ...own,
  };
  spec.initContainers = [...(spec.initContainers ?? []).filter((other) => other !== own), reporter];
};
