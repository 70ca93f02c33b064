import { digest } from "./names.ts";

/** One try at running an application. Any process derives the same one from the same stored object. */
export interface Attempt {
  run: number;
  submissionId: string;
  sparkAppId: string;
  /**
   * Sets its objects' names apart from other runs'. It leaves the spec out on purpose: what a crash left of this run
   * under an older spec then collides, and is noticed.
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
