import * as z from "zod";

/**
 * A string that people often leave unquoted. The CRD takes any value there (`open`), and `normalize` turns a number or
 * a boolean into its text before zod sees it.
 */
export const text = z.string().meta({ open: true });

export const strings = z.array(z.string());
export const textMap = z.record(z.string(), text);

export const portNumber = z.int32().min(1).max(65535);

/** A Kubernetes type. The CRD leaves it open, and `normalize` checks it against Kubernetes' own schema. */
export function embedded<T>(name: string): z.ZodType<T> {
  return z.looseObject({}).meta({ embeds: name }) as z.ZodType as z.ZodType<T>;
}

export const listOf = <T>(name: string): z.ZodArray<z.ZodType<T>> => z.array(embedded<T>(name));

export function optional<T extends z.ZodType>(schema: T, description: string): z.ZodOptional<T> {
  return schema.optional().describe(description);
}
