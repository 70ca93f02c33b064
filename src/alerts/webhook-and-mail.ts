import { once } from "node:events";
import { readFile } from "node:fs/promises";
import http from "node:http";
import https from "node:https";
import { hostname } from "node:os";
import { join } from "node:path";
import type { Alert } from "../api/status.ts";
import type { Delivery } from "../workload/pending-alerts.ts";
import { asEmail, asJson, asSlack, type Subject } from "./formats.ts";
import type { Receiver } from "./receivers.ts";

const DEADLINE_MS = 10_000;

async function secretOf({ secretFolder }: Receiver, key: string): Promise<string | undefined> {
  const text = secretFolder && (await readFile(join(secretFolder, key), "utf8").catch(() => ""));
  return text?.replace(/\r?\n$/, "") || undefined;
}

/** A redirect is not followed: it would aim the operator at an address that the administrator did not name. */
async function postJson(receiver: Receiver & { url?: string }, id: string, body: object): Promise<string | undefined> {
  const url = (await secretOf(receiver, "url")) ?? receiver.url;
  if (!url) return "its Secret has no url";
  const token = await secretOf(receiver, "token");
  const headers = {
    "content-type": "application/json",
    "user-agent": "firesteel",
    "idempotency-key": id,
    ...(token && { authorization: `Bearer ${token}` }),
  };
  const request = (url.startsWith("https:") ? https : http).request(url, {
    method: "POST",
    headers,
    agent: false,
    signal: AbortSignal.timeout(DEADLINE_MS),
  });
  const [response] = (await once(request.on("error", () => {}).end(JSON.stringify(body)), "response")) as [
    http.IncomingMessage,
  ];
  response.destroy();
  return Number(response.statusCode) < 300 ? undefined : `it answered with HTTP ${response.statusCode}`;
}

async function mail(receiver: Receiver & { type: "email" }, alert: Alert, subject: Subject): Promise<undefined> {
  const { createTransport } = await import("nodemailer");
  const { host, port, tls, from, to } = receiver;
  const [user, pass] = await Promise.all([secretOf(receiver, "username"), secretOf(receiver, "password")]);
  const security = { secure: tls === "implicit", requireTLS: tls === "starttls", ignoreTLS: tls === "none" };
  const deadlines = {
    connectionTimeout: DEADLINE_MS,
    greetingTimeout: DEADLINE_MS,
    socketTimeout: DEADLINE_MS,
    dnsTimeout: DEADLINE_MS,
  };
  // For a host whose name has no dot, such as any pod, the library greets as 127.0.0.1, which relays refuse.
  const name = /@([\w-]+(?:\.[\w-]+)+)>?\s*$/.exec(from)?.[1] ?? hostname();
  const login = user ? { auth: { user, pass } } : {};
  const transport = createTransport({ name, host, port, ...security, ...deadlines, ...login });
  await transport.sendMail({
    from,
    to,
    ...asEmail(alert, subject),
    messageId: `<${alert.id}@firesteel>`,
    headers: { "Auto-Submitted": "auto-generated" },
  });
}

/** Tries one delivery. The problem goes into status, so it holds only codes: an error's message can hold a URL or a password. */
export async function send(receiver: Receiver, alert: Alert, subject: Subject): Promise<Delivery> {
  try {
    if (receiver.type === "email") return { problem: await mail(receiver, alert, subject) };
    const format = receiver.type === "slack" ? asSlack : asJson;
    return { problem: await postJson(receiver, alert.id, format(alert, subject)) };
  } catch (error) {
    const { code = "an error", responseCode } = error as { code?: string; responseCode?: number };
    if (code === "ABORT_ERR") return { problem: `it did not answer in ${DEADLINE_MS / 1000} s` };
    return { problem: `sending failed with ${[code, responseCode].filter(Boolean).join(" ")}` };
  }
}
