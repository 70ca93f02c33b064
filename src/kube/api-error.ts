/**
 * A request that did not succeed. Code 0 means no answer, so a write may still have happened. Code 503 stands for every
 * refusal that says only that the server is not ready, whatever code it came with.
 */
export class ApiError extends Error {
  readonly code: number;
  readonly reason: string;

  constructor(code: number, reason: string, message: string) {
    super(message);
    this.code = code;
    this.reason = reason;
  }
}

export const hasCode = (error: unknown, ...codes: number[]): error is ApiError =>
  error instanceof ApiError && codes.includes(error.code);

/** Whether the same request may well succeed in a moment, with nothing changed. */
export const isTransient = (error: unknown): error is ApiError =>
  error instanceof ApiError && (error.code >= 500 || hasCode(error, 0, 408, 429));

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Admission gives these messages as 403 or 422 while its caches fill after a start, or when its own lookup fails. */
const NOT_READY = new RegExp(
  [
    "not yet ready to handle request$",
    "not yet synced to use for admission",
    "caches not synchronized",
    "at this time because there was an error enforcing limit ranges",
    "cannot find RESTMapping for APIVersion",
    "is forbidden: (etcdserver: |rpc error: |Internal error occurred: |Timeout: |context (deadline exceeded|canceled))",
    'is forbidden: (Get|Post) "https?://',
  ].join("|"),
);

function statusIn(text: string): { reason?: string; message?: string } | undefined {
  try {
    return (JSON.parse(text) as object | null) ?? undefined;
  } catch {
    return undefined;
  }
}

export function errorOf(code: number, text: string, path: string): ApiError {
  const status = statusIn(text);
  const message = status ? (status.message ?? text) : `HTTP ${code} ${text.slice(0, 200)}`;
  // The API server refuses in JSON, so any other page is a load balancer's, and says nothing about the object.
  // Behind pods/proxy, such a page is the pod's own.
  const isFromGateway = !status && (code === 403 || (code === 404 && /^\s*</.test(text))) && !path.includes("/proxy/");
  return new ApiError(isFromGateway || NOT_READY.test(message) ? 503 : code, status?.reason ?? "", message);
}

/** Gives a handler for `catch` that turns an error with one of these codes into undefined, and throws any other again. */
export function ignoreCodes(...codes: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
  };
}

export const ignoreRefusal = ignoreCodes(403, 404);
