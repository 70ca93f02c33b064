// The receivers that the administrator defines. An application can only name one.
import * as z from "zod";

const common = {
  /** A mounted Secret, with the files url, token, username and password as needed. It is read for each alert. */
  secretFolder: z.string().optional(),
  namespaces: z.array(z.string()).optional(),
};

const web = z
  .strictObject({ ...common, type: z.enum(["webhook", "slack"]), url: z.url({ protocol: /^https?$/ }).optional() })
  .refine(({ url, secretFolder }) => url ?? secretFolder, "needs a url, or a Secret that has one");

const email = z.strictObject({
  ...common,
  type: z.literal("email"),
  host: z.string().min(1),
  port: z.int().min(1).max(65535).default(587),
  tls: z.enum(["starttls", "implicit", "none"]).default("starttls"),
  from: z.string().min(1),
  to: z.array(z.string().min(1)).min(1),
});

export const receiversSchema = z.record(z.string(), z.discriminatedUnion("type", [web, email]));
export type Receivers = z.infer<typeof receiversSchema>;
export type Receiver = Receivers[string];

export const receiversFor = (receivers: Receivers, namespace: string): string[] =>
  Object.keys(receivers).filter((name) => receivers[name]?.namespaces?.includes(namespace) ?? true);
