// spec.firesteel.runOn: the Connect server or standalone cluster that does a job's work.
import * as z from "zod";

const NAME_FIX = "write the object's name, in lower case, without a namespace";

export const runOnSchema = z.object({
  kind: z
    .enum(["SparkConnect", "SparkCluster"])
    .describe("SparkConnect for a Connect server, or SparkCluster for a standalone cluster."),
  name: z
    .string()
    .max(253, NAME_FIX)
    .regex(/^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$/, NAME_FIX)
    .meta({ fix: NAME_FIX })
    .describe("Its name, in the job's own namespace."),
});

export type RunOn = z.infer<typeof runOnSchema>;

const NOUNS = { SparkConnect: "Connect server", SparkCluster: "standalone cluster" };

/** Such as "Connect server shared". */
export const describeRunOn = ({ kind, name }: RunOn): string => `${NOUNS[kind]} ${name}`;

/** A stored spec may be invalid, and then names none. */
export const runOnOf = ({ spec }: { spec: { firesteel?: { runOn?: RunOn } } }): RunOn | undefined =>
  spec.firesteel?.runOn && runOnSchema.safeParse(spec.firesteel.runOn).data;
