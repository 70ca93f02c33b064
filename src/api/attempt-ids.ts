import { digest } from "./names.ts";

/** One try at running an application. Any process derives the same attempt from the same stored object. */
export interface Attempt {
  run: number;
  submissionId: string;
  sparkAppId: string;
  /**
   * Keeps the names of this run's objects apart from other runs'. It does not depend on the spec, so that objects which
   * a crash left behind under an older spec collide with the new ones, and are noticed.
   */
  nameSuffix: string;
}

export function attemptOf(uid: string, run: number, specHash: string): Attempt {
  const hex = digest(`${uid}/${run}/${specHash}`).slice(0, 32);
  return {
    run,
    submissionId: hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})/, "$1-$2-4$3-8$4-"),
    sparkAppId: `spark-${hex}`,
    nameSuffix: digest(`${uid}/${run}`).slice(0, 10),
  };
}

/** An attempt's session on a Connect server. It does not depend on the spec, so that an edited job finds its earlier ones. */
export const sessionIdOf = (uid: string, run: number): string => attemptOf(uid, run, "session").submissionId;
