// One alert in each receiver's format. Whatever a job's author or its log wrote stays text.
import type { Alert } from "../api/status.ts";
import type { InvolvedObject } from "../kube/event-recorder.ts";

export type Subject = Omit<InvolvedObject, "apiVersion">;

const VERBS: Record<string, string> = {
  start: "has started",
  success: "has succeeded",
  failure: "has failed",
  retry: "has failed, and is retried",
  missed: "has missed a run",
};

export function asJson({ id, event, time, run, reason, message, historyURL }: Alert, subject: Subject): object {
  return { id, event, time, ...subject, run, reason, message, historyURL };
}

export function asEmail(alert: Alert, { namespace, name }: Subject): { subject: string; text: string } {
  const lines = [
    `${alert.reason}: ${alert.message}`,
    alert.historyURL,
    `At ${alert.time}${alert.run ? `, in run ${alert.run}` : ""}. Alert ${alert.id}.`,
  ];
  return { subject: `Spark job ${namespace}/${name} ${VERBS[alert.event]}`, text: lines.filter(Boolean).join("\n") };
}

/** Slack reads `<!channel>` and links even with its markup off, and its look-alikes read Markdown and `@all` outside a code block. */
export function asSlack(alert: Alert, subject: Subject): object {
  const email = asEmail(alert, subject);
  const text = email.text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("`", "'");
  return {
    text: `${email.subject}\n\`\`\`\n${text}\n\`\`\``,
    parse: "none",
    link_names: false,
    unfurl_links: false,
    unfurl_media: false,
  };
}
