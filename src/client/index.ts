// Every operation on a cluster. Each returns data or throws one of errors.ts, and none prints.
export { Cluster, type ClusterOptions, type Found, isKind, kindNamed, type OperationOptions } from "./cluster.ts";
export { forwardConnect } from "./connect.ts";
export { type Check, runDoctorChecks } from "./doctor.ts";
export * from "./errors.ts";
export * from "./explain.ts";
export * from "./find-run.ts";
export * from "./follow.ts";
export * from "./install.ts";
export * from "./logs.ts";
export * from "./notebook.ts";
export * from "./port-forward.ts";
export * from "./rerun-and-run-now.ts";
export { timeLimit } from "./retry.ts";
export * from "./run-metrics.ts";
export { locateUi } from "./spark-ui.ts";
export * from "./submit.ts";
export * from "./suspend.ts";
