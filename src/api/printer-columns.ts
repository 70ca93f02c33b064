// The columns of `kubectl get`. Each kind lists its own, and these are the ones that several kinds share.

export interface PrinterColumn {
  name: string;
  type: "string" | "boolean" | "date";
  jsonPath: string;
}

export function column(name: string, jsonPath: string, type: PrinterColumn["type"] = "string"): PrinterColumn {
  return { name, type, jsonPath };
}

export const READY_PATH = '.status.conditions[?(@.type=="Ready")]';

export const SUSPEND_COLUMN = column("Suspend", ".spec.suspend", "boolean");
export const AGE_COLUMN = column("Age", ".metadata.creationTimestamp", "date");
export const REASON_COLUMN = column("Reason", `${READY_PATH}.reason`);
