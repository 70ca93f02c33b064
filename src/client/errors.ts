// What the operations throw. Each message is one sentence for a user, and most give the next step.
import { ApiError } from "../kube/api-error.ts";

/** `code` is the API server's HTTP status, or 0 if it did not answer, or -1 if the message is the client's own. */
export class ClientError extends ApiError {
  override name = this.constructor.name;

  constructor(message: string, answer?: ApiError) {
    super(answer?.code ?? -1, answer?.reason ?? "", message);
  }
}

export class NotFound extends ClientError {}
export class Unauthorized extends ClientError {}
export class Forbidden extends ClientError {}
export class Invalid extends ClientError {}
export class Conflict extends ClientError {}
export class AlreadyExists extends Conflict {}
export class StillRunning extends ClientError {}
export class AlreadyEnded extends ClientError {}
export class NotReady extends ClientError {}
export class Unavailable extends ClientError {}
export class Aborted extends ClientError {}
