import type { Logger } from "pino";
import { receiversFor } from "../alerts/receivers.ts";
import { AlertSender } from "../alerts/sender.ts";
import { type Parts, runOperator } from "../runtime/operator.ts";
import { DEFINITIONS } from "./kinds.ts";
import type { Settings } from "./settings.ts";

/** Runs the operator with the controller of every registered kind. */
export async function runControllers(settings: Settings, log: Logger, stop: AbortSignal): Promise<void> {
  const modules = await Promise.all(DEFINITIONS.map(({ controller }) => controller()));
  const parts: Parts = {
    controllers: (operator) => modules.map(({ createController }) => createController(operator, settings)),
    alertSender: (onResult) => new AlertSender(settings.receivers, log, onResult),
  };
  const receivers = (namespace: string): string[] => receiversFor(settings.receivers, namespace);
  return runOperator({ ...settings, render: { ...settings.render, receivers } }, parts, log, stop);
}
