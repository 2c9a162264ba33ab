import { z } from 'zod';
import { accessSize, address } from '../../../scenario/field-schemas.js';
import type { BoardSurvey } from './survey.js';

const offset = z.int().nonnegative();
const spans = z.array(z.object({ offset, length: offset }));

const region = z.object({
  name: z.string(),
  device: z.string(),
  owner: z.string().optional(),
  space: z.enum(['memory', 'io']),
  base: address,
  spans: spans.min(1),
  setup: z.array(z.string().regex(/^(out|write)l 0x[\da-f]+ 0x[\da-f]+$/)),
});

const kind = z.object({
  instances: z.array(region).min(1),
  endian: z.enum(['little', 'big']),
  width: accessSize,
  sizes: z.array(accessSize),
  disputedSizes: z.array(accessSize),
  recutSizes: z.array(accessSize).default([]),
  registers: z.array(
    z.object({ offset, initial: address, sticky: address, live: z.boolean(), affects: z.array(offset) }),
  ),
  noisy: z.array(offset),
  fatal: z.array(z.object({ offset, size: accessSize, value: address.optional() })),
  fragile: z.boolean(),
  moved: spans,
});

const qomPath = z.string().regex(/^[!-~]+$/);

/** A survey as a run's folder keeps it. It holds none of QEMU's arguments, which only the user may give. */
export const storedSurvey: z.ZodType<BoardSurvey> = z.object({
  kinds: z.array(kind).min(1),
  ram: address.optional(),
  hasClock: z.boolean(),
  controller: z.object({ target: qomPath, oracle: qomPath }).optional(),
  notes: z.array(z.string()),
});
