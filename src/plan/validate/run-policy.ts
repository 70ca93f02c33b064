import { nearestName } from "../../api/did-you-mean.ts";
import { error, type Finding, quote, warning } from "../../api/finding.ts";
import { effectivePolicy } from "../../api/firesteel-spec.ts";
import { ROLES } from "../../api/pod-spec.ts";
import { ceilingMiB } from "../../spark/memory.ts";
import type { CheckInput } from "./check.ts";

function* checkOutOfMemory({ roles, settings, raisedMemory, spec }: CheckInput): Iterable<Finding> {
  const { onOutOfMemory } = effectivePolicy(spec, settings.policyDefaults);
  if (!spec.firesteel?.onOutOfMemory || !onOutOfMemory) return;
  const path = ["spec", "firesteel", "onOutOfMemory"];
  const { type, onFailureRetries } = spec.restartPolicy ?? {};
  if (type !== "Always" && !(type === "OnFailure" && onFailureRetries)) {
    const fix = "set restartPolicy.type to OnFailure, with onFailureRetries";
    yield warning("no-effect", path, "does nothing, since no failure is retried", fix);
  }
  const { maxMemory } = onOutOfMemory;
  const [ceiling, atMax] = [ceilingMiB(onOutOfMemory), [...path, "maxMemory"]];
  if (maxMemory === undefined)
    yield warning("missing-field", atMax, "is missing, so pods can outgrow every node", "write a ceiling, such as 16g");
  else if (ceiling === 0)
    yield error("invalid-size", atMax, `is ${quote(maxMemory)}, which is not a size`, "write one such as 16g");
  else if (!raisedMemory && ROLES.every((role) => (roles[role].memoryLimit ?? roles[role].memory.total) >= ceiling))
    yield warning("no-effect", atMax, "is no more than the pods have, overhead included", "raise it");
}

export function* checkRunPolicy(app: CheckInput): Iterable<Finding> {
  yield* checkOutOfMemory(app);
  const known = app.settings.receivers?.(app.metadata.namespace);
  for (const [index, { receiver }] of (app.spec.firesteel?.alerts ?? []).entries()) {
    if (!known || known.includes(receiver)) continue;
    const meant = nearestName(receiver, known);
    const fix = meant ? `did you mean ${meant}` : "ask the operator's administrator to add it to alerts.receivers";
    const problem = "is no receiver that this namespace may use, so it is told nothing";
    yield warning("invalid-value", ["spec", "firesteel", "alerts", index, "receiver"], problem, fix);
  }
}
