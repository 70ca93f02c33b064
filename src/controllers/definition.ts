import type { Kind } from "../api/manifest.ts";
import type { RenderContext } from "../plan/operator-settings.ts";
import type { Plan } from "../plan/plan.ts";
import type { Controller, Operator } from "../runtime/controller.ts";
import type { Describer } from "./describe.ts";
import type { Settings } from "./settings.ts";

/** All that the operator and the commands know of one kind. Each kind's folder exports one from its definition.ts. */
export interface KindDefinition {
  kind: Kind;
  /** Validates a manifest of this kind, and builds its objects. */
  plan: (manifest: object, context: RenderContext) => Plan;
  /** The field of `spec` that holds the job's own spec, for a kind that makes applications from a template. */
  templateField?: string;
  describe: Describer;
  /** Loaded only by the operator, so that the other commands start without it. */
  controller: () => Promise<{ createController: (operator: Operator, settings: Settings) => Controller }>;
}
