import type { IncomingMessage } from "node:http";

/**
 * Yields a stream's lines as they arrive. What follows the last line break is the return value. A line that is longer
 * than `maxLength` may lack parts after that length.
 */
export async function* linesOf(
  response: IncomingMessage,
  maxLength = Number.POSITIVE_INFINITY,
): AsyncGenerator<string, string> {
  let rest = "";
  for await (const chunk of response.setEncoding("utf8")) {
    const lines = (chunk as string).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    if (rest.length > maxLength) rest = rest.slice(0, maxLength + 1);
    yield* lines;
  }
  return rest;
}
