import { lowByte, plus, toNumber, zeros } from '../../src/scenario/bytes.js';
import type { SizeRule } from '../../src/scenario/region.js';
import type { Rules } from './rules.js';

/** How far `offset` lies past a multiple of `size`. */
export function misalignment(offset: bigint, size: number): number {
  return lowByte(offset) % size;
}

/** The largest access size that is at most `limit` and, if `aligned`, divides `offset`. */
export function largestSize(limit: number, offset: bigint, aligned: boolean): number {
  let size = 8;
  while (size > limit || (aligned && misalignment(offset, size) !== 0)) size >>= 1;
  return size;
}

export const smallestOf = (rule: SizeRule): number => rule.min || 1;
export const largestOf = (rule: SizeRule): number => rule.max || Math.max(4, rule.min);

/** One call of a transaction. `start` counts from the first byte of the access, so it may be negative. */
interface PlannedCall {
  start: number;
  size: number;
}

function plan(impl: SizeRule, offset: bigint, length: number): PlannedCall[] {
  const min = smallestOf(impl);
  const max = largestOf(impl);
  const calls: PlannedCall[] = [];
  if (impl.unaligned && length >= min) {
    const size = Math.min(length, max);
    for (let start = 0; start < length; start += size) calls.push({ start, size });
    return calls;
  }
  // Widen outward to multiples of impl.min, then cover from the bottom with the largest aligned calls.
  let start = 0 - misalignment(offset, min);
  const end = start + Math.ceil((length - start) / min) * min;
  while (start < end) {
    const size = largestSize(Math.min(end - start, max), plus(offset, start), true);
    calls.push({ start, size });
    start += size;
  }
  return calls;
}

/** Sections 3 and 4 of docs/semantics.md. */
export const referenceRules: Rules = {
  deviceRun: (region, offset) => toNumber(region.size - offset),

  devicePiece: ({ valid }, offset, left) =>
    largestSize(Math.min(left, largestOf(valid)), offset, !valid.unaligned),

  otherPiece: (_place, _isWrite, left, run) => run(left),

  splitsAt: () => true,

  loaderPiece: () => 1,

  storageWrite: ({ region, readonly }) => (region?.kind === 'ram' && !readonly ? 'store' : 'drop'),

  refuses: ({ valid }, offset, size) =>
    size < valid.min ||
    (valid.max !== 0 && size > valid.max) ||
    (!valid.unaligned && misalignment(offset, size) !== 0),

  read({ impl }, offset, length, callbacks) {
    const wanted = zeros(length);
    for (const { start, size } of plan(impl, offset, length)) {
      const given = callbacks.read(plus(offset, start), size);
      for (let i = 0; i < size; i++)
        if (start + i >= 0 && start + i < length) wanted[start + i] = given[i] as number;
    }
    return wanted;
  },

  write({ impl, narrowWrite }, offset, bytes, callbacks) {
    for (const { start, size } of plan(impl, offset, bytes.length)) {
      const at = plus(offset, start);
      const covered = start >= 0 && start + size <= bytes.length;
      const lanes = narrowWrite === 'merge' && !covered ? callbacks.read(at, size) : zeros(size);
      for (let i = 0; i < size; i++)
        if (start + i >= 0 && start + i < bytes.length) lanes[i] = bytes[start + i] as number;
      callbacks.write(at, lanes);
    }
  },
};
