import type { CallbackReading, OffsetUse } from '../declaration.js';
import type { Rule } from './rules.js';

/** What one callback makes of a call that breaks a rule. */
export interface Harm {
  /** `slight` is worth advice at most. `unsure` hangs on code that was not read. */
  degree: 'none' | 'slight' | 'unsure' | 'real';
  /** Completes "the read callback ...". */
  because: string;
  /** Only a call that starts beyond the region does it. */
  fromBeyond?: boolean;
}

/** What the dispatcher does to the region. */
interface HarmSetting {
  /** `impl.min_access_size`. */
  width: number;
  /** Some call starts beyond the region's end. */
  startsBeyond: boolean;
}

const IDLE: Harm = { degree: 'none', because: 'does the same whatever it is given' };

function harmOf(degree: Harm['degree'], what: string, { line, text }: OffsetUse): Harm {
  return { degree, because: `${what} (${line === undefined ? '' : `line ${line}: `}${text})` };
}

const passedOn = (use: OffsetUse): Harm =>
  harmOf('unsure', 'hands the offset to code that was not read', use);

/** It has a case for every later byte of each register for which it has any. */
function namesEveryByte(selects: OffsetUse[], width: bigint): boolean {
  const named = new Set(selects.map(({ at }) => at));
  const bytesOf = (at: bigint): bigint[] =>
    Array.from({ length: Number(width) - 1 }, (_, i) => at - (at % width) + BigInt(i + 1));
  return (
    selects.length > 0 &&
    [...named].every((at) => at !== undefined && bytesOf(at).every((byte) => named.has(byte)))
  );
}

/** For a call at an offset inside a register. */
function unalignedCallHarm({ uses, idle }: CallbackReading, { width }: HarmSetting): Harm {
  const exact = (...kinds: OffsetUse['kind'][]): OffsetUse[] =>
    uses.filter((use) => use.exact && kinds.includes(use.kind));
  const [selects, [handles], [refuses], [passes]] = [
    exact('select', 'index'),
    exact('shift', 'copy'),
    exact('refuse'),
    exact('pass'),
  ];
  const [select] = selects;
  if (idle) return IDLE;
  if (select && namesEveryByte(selects, BigInt(width)))
    return harmOf('none', 'has a case for each byte', select);
  if (handles && select)
    return harmOf('unsure', 'handles some offsets byte by byte, but picks others out whole', select);
  if (handles)
    return harmOf(
      'none',
      handles.kind === 'shift' ? 'shifts by the offset' : 'copies bytes from the offset',
      handles,
    );
  if (refuses) return harmOf('slight', 'turns an unaligned offset away itself', refuses);
  if (select) return harmOf('real', 'looks for a register at exactly the offset', select);
  if (passes) return passedOn(passes);
  const [rounded] = uses.filter(({ kind }) => kind !== 'abort');
  return rounded
    ? harmOf('real', 'rounds the offset down and does not shift by the rest', rounded)
    : { degree: 'real', because: 'ignores the offset, so it takes every byte for the first' };
}

function pastEndHarm({ uses, idle }: CallbackReading, { startsBeyond }: HarmSetting): Harm {
  const unguarded = (kind: OffsetUse['kind'], ...guards: OffsetUse['guard'][]): OffsetUse | undefined =>
    uses.find((use) => use.kind === kind && [undefined, ...guards].includes(use.guard));
  const [copy, index, abort] = [unguarded('copy', 'start'), unguarded('index'), unguarded('abort')];
  const pass =
    uses.find((use) => use.kind === 'pass' && use.exact && use.guard === 'start') ?? unguarded('pass');
  if (copy) return harmOf('real', 'copies bytes with no check of where they end', copy);
  if (startsBeyond && abort)
    return { ...harmOf('real', 'aborts at an offset that it does not expect', abort), fromBeyond: true };
  if (startsBeyond && index)
    return { ...harmOf('real', 'indexes by the offset with no check', index), fromBeyond: true };
  if (pass && (pass.exact || startsBeyond)) return passedOn(pass);
  if (idle) return IDLE;
  const wraps = uses.every(({ guard }) => guard === 'mask');
  const how =
    uses.length === 0
      ? 'ignores the offset'
      : wraps
        ? 'masks the offset'
        : 'checks the offset, or takes one whole register';
  return startsBeyond && wraps
    ? { degree: 'slight', because: `${how}, so it stays in bounds, but acts once more for each byte beyond` }
    : { degree: 'none', because: how };
}

function sizeHarm({ idle, size }: CallbackReading): Harm {
  if (size === 'asserted') return { degree: 'real', because: 'asserts on the size' };
  if (idle) return IDLE;
  return size === 'used'
    ? { degree: 'none', because: 'handles the size' }
    : { degree: 'real', because: 'never looks at the size' };
}

const unlessIdle = ({ idle }: CallbackReading): Harm | undefined => (idle ? IDLE : undefined);

const HARMS: Partial<Record<Rule, (reading: CallbackReading, setting: HarmSetting) => Harm | undefined>> = {
  'narrow-offset': unalignedCallHarm,
  'unaligned-call': unalignedCallHarm,
  'past-end': pastEndHarm,
  'valid-min-ignored': sizeHarm,
  'padded-write': unlessIdle,
  'widened-read': unlessIdle,
};

/** Nothing where the callback has no say in the rule. */
export function harmFrom(rule: Rule, reading: CallbackReading, setting: HarmSetting): Harm | undefined {
  return HARMS[rule]?.(reading, setting);
}
