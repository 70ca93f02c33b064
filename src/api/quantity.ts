const QUANTITY = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))([KMGTPE]i|[numkMGTPE]|[eE][+-]?\d+)?$/;
const DECIMAL_POWERS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

/** The number that a Kubernetes quantity such as 500m or 2Gi stands for. */
export function parseQuantity(text: string): number | undefined {
  const [, number, suffix = "e0"] = QUANTITY.exec(text) ?? [];
  if (number === undefined) return undefined;
  if (suffix.endsWith("i")) return Number(number) * 1024 ** ("KMGTPE".indexOf(suffix.charAt(0)) + 1);
  return Number(`${number}e${DECIMAL_POWERS[suffix] ?? suffix.slice(1)}`);
}

export const isQuantity = (text: string): boolean => QUANTITY.test(text);
