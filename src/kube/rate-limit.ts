/** Gives a function that waits until a request may go: `burst` at once, and then `perSecond`, in the order of the calls. */
export function rateLimit(perSecond: number, burst: number): () => Promise<void> {
  const interval = 1000 / perSecond;
  let nextFree = Number.NEGATIVE_INFINITY;
  return async () => {
    const now = performance.now();
    const turn = Math.max(nextFree, now - (burst - 1) * interval);
    nextFree = turn + interval;
    if (turn > now) await new Promise((resolve) => setTimeout(resolve, turn - now));
  };
}
