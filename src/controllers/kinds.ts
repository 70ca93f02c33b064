import type { Kind } from "../api/manifest.ts";
import { application } from "./application/definition.ts";
import { cluster } from "./cluster/definition.ts";
import { connect } from "./connect/definition.ts";
import type { KindDefinition } from "./definition.ts";
import { schedule } from "./schedule/definition.ts";

/** The one registration of each kind. The operator, the commands and the generated CRDs all follow this list. */
export const DEFINITIONS: KindDefinition[] = [application, schedule, connect, cluster];

export const KINDS: Kind[] = DEFINITIONS.map(({ kind }) => kind);

export function definitionOf(kind: Kind): KindDefinition {
  const definition = DEFINITIONS.find((each) => each.kind === kind);
  if (!definition) throw new Error(`${kind.kind} is not registered in DEFINITIONS.`);
  return definition;
}
