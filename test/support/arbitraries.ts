import * as fc from "fast-check";

/** Fixed, so that a failure repeats. Set FIRESTEEL_SEED to try others. */
export const SEED = Number(process.env.FIRESTEEL_SEED ?? 1);

/** Text that is full of characters that a file format might take for syntax. */
export const AWKWARD_TEXT = fc.string({
  maxLength: 12,
  unit: fc.oneof(
    {
      weight: 3,
      arbitrary: fc.constantFrom(..."\\=:#! \t\n\r\f\0\"'$u{}".split(""), "\\u0041", "\u0085", "\u2028", "\u007f"),
    },
    { weight: 1, arbitrary: fc.string({ unit: "grapheme", minLength: 1, maxLength: 1 }) },
  ),
});
