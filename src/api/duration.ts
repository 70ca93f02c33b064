const UNIT_MS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};
const PART = /(\d+(?:\.\d*)?|\.\d+)(ns|us|\u00b5s|ms|s|m|h|d)/gy;

export const TIME_FIX = "write a time with its unit (ms, s, m, h or d), such as 15s, 1h30m or 1d";

/** The milliseconds in a time as Go writes it, such as 90s or 1h30m, or in days of 24 hours. */
export function parseDuration(text: string): number | undefined {
  if (text === "" || text.length > 64 || text.replace(PART, "") !== "") return undefined;
  return [...text.matchAll(PART)].reduce(
    (sum, [, number, unit = ""]) => sum + Number(number) * (UNIT_MS[unit] ?? 0),
    0,
  );
}
