/** The characters with which text can steer a terminal or reorder a line. A newline and a tab do neither. */
export const CONTROL_CHARACTERS = /(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu;
