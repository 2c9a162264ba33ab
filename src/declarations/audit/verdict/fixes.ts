import { largestOf, largestSize, smallestOf } from '../../../../oracles/reference/reference-rules.js';
import { hex } from '../../../scenario/bytes.js';
import type { SizeRule } from '../../../scenario/region.js';
import { isAdvice, type Rule } from './rules.js';
import type { RegionShape } from './access-trial.js';
import { memoize } from './memoize.js';
import { innerSize } from './region-shapes.js';
import { endWitnesses, innerWitnesses } from './witnesses.js';

export interface Fix {
  text: string;
  /** New values by field, and `size` for the region's. Empty for a change to the callbacks alone. */
  set: Record<string, number | boolean | bigint>;
}

/** `rider` says what else it takes, or what it costs. */
export function fixSetting(set: Fix['set'], rider: string): Fix {
  const words = Object.entries(set).map(([field, value]) =>
    typeof value === 'bigint' ? `the region's size to ${hex(value)}` : `.${field} = ${value}`,
  );
  return { text: `set ${words.join(', ')}${rider}`, set };
}

interface CandidateFix {
  valid?: Partial<SizeRule>;
  impl?: Partial<SizeRule>;
  size?: bigint;
  rider: string;
}

export const IF_NO_NARROWER = ', if no guest needs narrower accesses';
const HANDLE_NARROW = ' and handle the narrow sizes in the callbacks';
const REFUSE_UNALIGNED = { valid: { unaligned: false }, rider: ', if no guest needs unaligned accesses' };

const C_NAMES = { min: 'min_access_size', max: 'max_access_size', unaligned: 'unaligned' } as const;

function narrowCandidates({ valid, impl }: RegionShape): CandidateFix[] {
  const min = smallestOf(impl);
  const max = valid.max ? Math.max(valid.max, min) : largestOf(impl);
  return [
    { impl: { min: valid.max ? smallestOf(valid) : 1 }, rider: HANDLE_NARROW },
    { valid: { min, max }, rider: IF_NO_NARROWER },
  ];
}

function pastEndCandidates(shape: RegionShape): CandidateFix[] {
  const { valid, impl, size } = shape;
  const widest = largestOf(valid);
  const max = largestSize(widest, size, true);
  return [
    ...(smallestOf(impl) > 1 ? narrowCandidates(shape) : []),
    { valid: { max }, rider: ', so that no access can straddle the end' },
    {
      size: size + ((BigInt(widest) - (size % BigInt(widest))) % BigInt(widest)),
      rider: ', if the map has room',
    },
  ];
}

const CANDIDATES: Partial<Record<Rule, (shape: RegionShape) => CandidateFix[]>> = {
  'narrow-offset': narrowCandidates,
  'padded-write': narrowCandidates,
  'widened-read': narrowCandidates,
  'unaligned-call': () => [
    REFUSE_UNALIGNED,
    { impl: { unaligned: true }, rider: ' and handle any offset in the callbacks' },
  ],
  'unaligned-refused': () => [
    REFUSE_UNALIGNED,
    { valid: { min: 1 }, impl: { min: 1 }, rider: HANDLE_NARROW },
  ],
  'valid-min-ignored': ({ valid, impl }) => [
    {
      valid: { max: Math.max(valid.min, largestOf(impl)) },
      rider: ', or to the widest access that a guest makes',
    },
  ],
  'past-end': pastEndCandidates,
  'impl-unaligned-only': () => [
    { impl: { unaligned: false }, rider: '' },
    { valid: { unaligned: true }, rider: ', if the device takes unaligned accesses' },
  ],
};

/** No change to the declaration, so the engines have nothing to check. */
const IN_CALLBACKS: Partial<Record<Rule, string>> = {
  'narrow-offset':
    'in the callbacks, find the register by rounding the offset down, and shift by the remainder',
  'past-end': "in the callbacks, check offset + size against the region's size",
  'min-above-max': 'set both to the sizes that the device takes, the smaller as the minimum',
};

function rulesBroken(shape: RegionShape, withEnd: boolean): Rule[] {
  const inner = innerWitnesses({ ...shape, size: innerSize(shape.size) });
  return [...inner.keys(), ...(withEnd && endWitnesses(shape).ending ? (['past-end'] as const) : [])];
}

function changesOf(shape: RegionShape, changed: RegionShape): Fix['set'] {
  const set: Fix['set'] = {};
  for (const member of ['valid', 'impl'] as const)
    for (const key of ['min', 'max', 'unaligned'] as const)
      if (changed[member][key] !== shape[member][key])
        set[`${member}.${C_NAMES[key]}`] = changed[member][key];
  return changed.size === shape.size ? set : { ...set, size: changed.size };
}

/** The candidate as a fix, if the engines then show neither the rule broken nor any other that was not. */
function checked(rule: Rule, shape: RegionShape, candidate: CandidateFix): Fix | undefined {
  const { valid, impl, size = shape.size, rider } = candidate;
  const changed = { ...shape, valid: { ...shape.valid, ...valid }, impl: { ...shape.impl, ...impl }, size };
  if (changed.valid.max !== 0 && changed.valid.min > changed.valid.max) return undefined;
  const before = rulesBroken(shape, rule === 'past-end');
  const stands = (broken: Rule): boolean => broken === rule || !(isAdvice(broken) || before.includes(broken));
  if (rulesBroken(changed, rule === 'past-end').some(stands)) return undefined;
  return fixSetting(changesOf(shape, changed), rider);
}

/** Mending one fault can uncover another that only unaligned accesses meet. */
function alignedOnly(candidate: CandidateFix): CandidateFix {
  const { valid, impl } = candidate;
  return { ...candidate, valid: { unaligned: false, ...valid }, impl: { unaligned: false, ...impl } };
}

export const fixesFor = memoize((rule: Rule, shape: RegionShape): Fix[] => {
  const fixes = (CANDIDATES[rule]?.(shape) ?? []).flatMap(
    (candidate) => checked(rule, shape, candidate) ?? checked(rule, shape, alignedOnly(candidate)) ?? [],
  );
  const inCallbacks = IN_CALLBACKS[rule];
  return inCallbacks === undefined ? fixes : [...fixes, { text: inCallbacks, set: {} }];
});
