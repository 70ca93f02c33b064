// The HTTP client of a `Cluster`. It is kube's client, but throws each failed request as a class of errors.ts.
import type { IncomingMessage } from "node:http";
import { ApiError, isTransient } from "../kube/api-error.ts";
import { Client, type Query, type Request } from "../kube/client.ts";
import { ClientError, Conflict, Forbidden, Invalid, NotFound, Unauthorized, Unavailable } from "./errors.ts";

const BY_CODE: Record<number, typeof ClientError> = { 401: Unauthorized, 403: Forbidden, 404: NotFound, 409: Conflict };

/** The class that stands for a failed request. */
export function classOf(error: unknown): typeof ClientError {
  if (isTransient(error)) return Unavailable;
  return (error instanceof ApiError && BY_CODE[error.code]) || Invalid;
}

function rethrowTyped(error: unknown): never {
  throw error instanceof ApiError && !(error instanceof ClientError)
    ? new (classOf(error))(error.message, error)
    : error;
}

/** Every request fails in one of these three methods. */
export class ApiClient extends Client {
  override open = (request: Request): Promise<IncomingMessage> => super.open(request).catch(rethrowTyped);
  override text = (request: Request): Promise<string> => super.text(request).catch(rethrowTyped);
  override list = <T>(path: string, query: Query): Promise<T[]> => super.list<T>(path, query).catch(rethrowTyped);
}
