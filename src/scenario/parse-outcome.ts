import { z } from 'zod';
import { address, byteString, integer, parseWith } from './field-schemas.js';
import { LIMITS } from './limits.js';
import { ERRORS, statusOf, type Outcome } from './outcome.js';
import { attrsSchema, value128 } from './schema.js';

export const statusSchema = z
  .string()
  .refine((status) => status === statusOf(ERRORS.filter((error) => status.includes(error))), {
    error: `must be "ok", or some of ${ERRORS.join(', ')} joined by "+" in that order`,
  });

const callSchema = z.object({
  region: z.string(),
  op: z.enum(['read', 'write', 'signal']),
  offset: address,
  // An impossible size is the engine's bug, to be reported as an illegal call.
  size: integer(0, 64),
  value: value128,
  attrs: attrsSchema.optional(),
});

const stepOutcomeSchema = z.object({
  status: statusSchema,
  value: value128.optional(),
  data: byteString(LIMITS.bufferBytes).optional(),
  pages: z.array(address).optional(),
  calls: z.array(callSchema).default([]),
});

const outcomeSchema = z.object({ steps: z.array(stepOutcomeSchema) });

/** Reads an engine's answer. Keys that it does not know are ignored. */
export function parseOutcome(json: unknown): Outcome {
  return parseWith(outcomeSchema, json);
}
