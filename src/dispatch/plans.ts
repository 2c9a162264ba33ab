import type { SizeRule } from './types.js';

/** The calls of one transaction as pairs: the distance from the access's offset, and the size. */
export type Plan = readonly number[];

/** What a `valid` and `impl` declaration does with every size at every offset modulo 8. */
export interface PlanTable {
  /** By {@link planIndex}; `null` where the access is refused. */
  plans: readonly (Plan | null)[];
  /** A bit for each plan that is one call of the access's own offset and size. */
  direct: number;
  /** The largest piece of a buffer, by offset modulo 8. */
  pieceLimits: readonly number[];
}

/** The bits of `direct` for 1-byte accesses, which need no swap in any byte order. */
export const BYTE_PLANS = 0xff;

export function planIndex(size: number, offset: number): number {
  return ((31 - Math.clz32(size)) << 3) | (offset & 7);
}

function checkedSize(name: string, size = 0): number {
  if (size === 0 || size === 1 || size === 2 || size === 4 || size === 8) return size;
  throw new RangeError(`${name}: a size is 1, 2, 4 or 8, not ${size}`);
}

function checkedRule(name: string, rule: SizeRule | undefined): Required<SizeRule> {
  const min = checkedSize(name, rule?.min);
  const max = checkedSize(name, rule?.max);
  if (max !== 0 && min > max) throw new RangeError(`${name}: min ${min} is above max ${max}`);
  return { min, max, unaligned: rule?.unaligned ?? false };
}

function planFor(
  valid: Required<SizeRule>,
  impl: Required<SizeRule>,
  size: number,
  offset: number,
): Plan | null {
  if (size < valid.min || size > (valid.max || 8)) return null;
  if (!valid.unaligned && (offset & (size - 1)) !== 0) return null;
  const grain = impl.min || 1;
  const widest = impl.max || (grain > 4 ? grain : 4);
  const anywhere = impl.unaligned && size >= grain;
  const from = anywhere ? offset : offset & -grain;
  const to = anywhere ? offset + size : (offset + size + grain - 1) & -grain;
  const plan: number[] = [];
  for (let at = from; at < to;) {
    const fitting = 1 << (31 - Math.clz32(to - at));
    const candidates = anywhere ? widest | fitting : widest | fitting | at;
    // All are powers of two but `at`, whose lowest bit is its alignment: the lowest bit of all is the least.
    const callSize = candidates & -candidates;
    plan.push(at - offset, callSize);
    at += callSize;
  }
  return plan;
}

function buildTable(valid: Required<SizeRule>, impl: Required<SizeRule>): PlanTable {
  const plans = Array.from({ length: 32 }, (_, index) => planFor(valid, impl, 1 << (index >> 3), index & 7));
  const isDirect = (plan: Plan | null, index: number): boolean =>
    plan !== null && plan.length === 2 && plan[0] === 0 && plan[1] === 1 << (index >> 3);
  const widestPiece = valid.max || (valid.min > 4 ? valid.min : 4);
  return {
    plans,
    direct: plans.reduce((bits, plan, index) => (isDirect(plan, index) ? bits | (1 << index) : bits), 0),
    pieceLimits: Array.from({ length: 8 }, (_, offset) => {
      const limits = valid.unaligned ? widestPiece : widestPiece | offset;
      return limits & -limits;
    }),
  };
}

// There are fewer than 1,500 declarations, so every region with the same one shares a table.
const tables = new Map<number, PlanTable>();

function keyOf({ min, max, unaligned }: Required<SizeRule>): number {
  return (min << 5) | (max << 1) | (unaligned ? 1 : 0);
}

export function planTable(validRule?: SizeRule, implRule?: SizeRule): PlanTable {
  const valid = checkedRule('valid', validRule);
  const impl = checkedRule('impl', implRule);
  const key = (keyOf(valid) << 9) | keyOf(impl);
  let table = tables.get(key);
  if (!table) tables.set(key, (table = buildTable(valid, impl)));
  return table;
}
