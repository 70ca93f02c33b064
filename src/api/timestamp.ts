/** A time as status stores it: in whole seconds, as Go clients write it. */
export const timestamp = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, "");
