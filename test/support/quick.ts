/** A plain `npm test` leaves out the files named *.slow.test.ts, and what only they need. */
export const IS_QUICK = process.env.FIRESTEEL_TESTS === "quick";
