import type { IncomingMessage } from "node:http";

/**
 * The whole lines of a stream as they come. What follows the last line break is the return value. A line that is longer
 * than `kept` may lack parts after that length.
 */
export async function* linesOf(
  response: IncomingMessage,
  kept = Number.POSITIVE_INFINITY,
): AsyncGenerator<string, string> {
  let rest = "";
  for await (const chunk of response.setEncoding("utf8")) {
    const lines = (chunk as string).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    if (rest.length > kept) rest = rest.slice(0, kept + 1);
    yield* lines;
  }
  return rest;
}
