import { z } from 'zod';
import { QEMU_PATHS } from '../engines/qemu-paths.js';
import { FINDING_CLASSES } from '../fuzz/compare/divergence.js';
import { readJsonFile } from '../host/json-document.js';
import { DocumentError } from '../scenario/errors.js';
import { parseWith } from '../scenario/field-schemas.js';
import { ACCESS_SIZES } from '../scenario/region.js';

export const SWEEP_VERSION = 1;

const count = z.int().nonnegative();
const size: z.ZodType<number> = z.literal([0, ...ACCESS_SIZES]);
const sizeRule = z.object({ min: size, max: size, unaligned: z.boolean() });
const jsonObject = z.record(z.string(), z.unknown());

/** The paths that a sweep tells apart. DMA stands for qtest too, and a guest's depends on the size of the device. */
export const SWEEP_PATHS = {
  cpu: 'a guest CPU, if the device fills its page',
  'cpu-subpage': 'a guest CPU, if the device is smaller than a page',
  dma: 'DMA and qtest',
  api: QEMU_PATHS.api.label,
} as const;

export type SweepPath = keyof typeof SWEEP_PATHS;

/** Absent for an engine that is not QEMU. */
const paths = z.array(z.enum(Object.keys(SWEEP_PATHS) as SweepPath[])).optional();

/** What a declaration is tried under. */
const variantSchema = z.object({
  cpuEndian: z.enum(['little', 'big']),
  endianness: z.enum(['native', 'little', 'big']),
  narrowWrite: z.enum(['zero', 'merge']),
});

/** One way of failing. */
const kindSchema = z.object({
  /** The class, direction and cause, such as `illegal-call.read.narrow`. */
  id: z.string(),
  class: z.enum(FINDING_CLASSES),
  /** What is special about the access: a key of `CAUSES`. */
  cause: z.string(),
  /** Such as "a read narrower than impl.min". */
  title: z.string(),
  /** Failing accesses, over all cells. */
  count,
  /** A scenario file of one step. */
  example: jsonObject,
  /** The engine on which the example fails. */
  engine: z.string().optional(),
  paths,
});

const cellSchema = z.object({
  valid: sizeRule,
  impl: sizeRule,
  /** How many were compared. The declaration is safe if `failures` is empty. */
  accesses: count,
  failures: z.array(
    z.object({
      /** The `id` of a kind. */
      kind: z.string(),
      count,
      /** Indexes into the matrix's `variants`. */
      variants: z.array(count),
      /** The first that failed, in the first of those variants. */
      step: jsonObject,
      paths,
      /** Present if the oracle lets some of these accesses through without an error, with the paths of those. */
      permitted: z.object({ paths }).optional(),
    }),
  ),
});

const matrixSchema = z.object({
  sweep: z.literal(SWEEP_VERSION, {
    error: `expected the output of "sweep --json", version ${SWEEP_VERSION}`,
  }),
  oracle: z.string(),
  target: z.string(),
  strict: z.boolean(),
  /** False if it was cut short. Declarations that were not reached have no cell. */
  complete: z.boolean(),
  /** How near the region's end the engines let accesses go. */
  reach: z.enum(['start', 'end', 'past-end']),
  ops: z.array(z.string()),
  variants: z.array(variantSchema),
  paths,
  accesses: count,
  seconds: z.number(),
  kinds: z.array(kindSchema),
  cells: z.array(cellSchema),
});

/** The result of a sweep, with a cell for each `valid` × `impl`. Plain data: `sweep --json` prints it as it is. */
export type SweepMatrix = z.output<typeof matrixSchema>;
export type SweepCell = z.output<typeof cellSchema>;
export type FailureKind = z.output<typeof kindSchema>;
export type Variant = z.output<typeof variantSchema>;

export function parseSweepMatrix(json: unknown): SweepMatrix {
  const matrix = parseWith(matrixSchema, json);
  const known = new Set(matrix.kinds.map(({ id }) => id));
  matrix.cells.forEach(({ failures }, cell) =>
    failures.forEach(({ kind, variants }, index) => {
      const path = ['cells', cell, 'failures', index];
      if (!known.has(kind)) throw new DocumentError([...path, 'kind'], 'is not among the kinds');
      if (variants.some((variant) => variant >= matrix.variants.length))
        throw new DocumentError([...path, 'variants'], 'has an index past the list of variants');
    }),
  );
  return matrix;
}

/** Reads back what `sweep --json` printed. */
export function readSweepFile(path: string): SweepMatrix {
  return readJsonFile(path, parseSweepMatrix);
}

/** How many of a cell's accesses failed. */
export function failedIn({ failures }: SweepCell): number {
  return failures.reduce((sum, failure) => sum + failure.count, 0);
}

/** The cells for each kind of alignment, under its title. */
export function panelsOf(cells: readonly SweepCell[]): [title: string, SweepCell[]][] {
  return ['Aligned only', 'valid.unaligned', 'valid.unaligned and impl.unaligned'].map((title, unaligned) => [
    title,
    cells.filter(({ valid, impl }) => +valid.unaligned + +impl.unaligned === unaligned),
  ]);
}
