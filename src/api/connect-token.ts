// Where a Connect server gets the token that it asks its clients for.
import type { V1Container, V1EnvVar } from "@kubernetes/client-node";

const TOKEN_KEY = "spark.connect.authenticate.token";
const TOKEN_VARIABLE = "SPARK_CONNECT_AUTHENTICATE_TOKEN";

/** The token as a variable's value or reference. As in Spark the key wins, and it may be `$(NAME)` of another variable. */
export function tokenSourceOf(
  sparkConf: Record<string, string> | undefined,
  server: V1Container | undefined,
): Omit<V1EnvVar, "name"> | undefined {
  const written = String(sparkConf?.[TOKEN_KEY] ?? "").trim();
  const wanted = written ? /^\$\((\w+)\)$/.exec(written)?.[1] : TOKEN_VARIABLE;
  const { value, valueFrom } = server?.env?.findLast(({ name }) => name === wanted) ?? {};
  if (valueFrom || value) return { value, valueFrom };
  return written ? { value: written.split("$").join("$$") } : undefined;
}
