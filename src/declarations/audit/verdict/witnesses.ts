import { smallestOf } from '../../../../oracles/reference/reference-rules.js';
import type { Call } from '../../../scenario/outcome.js';
import { lengthOf, STEP_KINDS } from '../../../scenario/step.js';
import {
  AUDIT_PATHS,
  innerAccesses,
  isAligned,
  lastAccesses,
  referenceOutcome,
  tryAccess,
  type AccessTrial,
  type RegionShape,
} from './access-trial.js';
import { memoize } from './memoize.js';
import type { Rule } from './rules.js';

type Symptom = (trial: AccessTrial, shape: RegionShape) => boolean;

const isUnalignedCall = ({ offset, size }: Call): boolean => offset % BigInt(size) !== 0n;
const isNarrow: Symptom = ({ step }, { impl }) => lengthOf(step) < smallestOf(impl);
const isWronglyRefused = (trial: AccessTrial): boolean =>
  trial.qemu.status !== 'ok' && !isAligned(trial.step) && referenceOutcome(trial).status === 'ok';
const isBelowValid: Symptom = ({ step }, { valid }) => lengthOf(step) < valid.min;
const isWidened =
  (direction: string): Symptom =>
  ({ step, qemu }) =>
    STEP_KINDS[step.op].direction === direction && qemu.calls.some(({ size }) => size > lengthOf(step));

/** How each rule shows in one access that stays inside the region. */
const SYMPTOMS = {
  'narrow-offset': (trial, shape) =>
    isNarrow(trial, shape) && !isBelowValid(trial, shape) && trial.qemu.calls.some(isUnalignedCall),
  'unaligned-call': (trial, shape) =>
    !shape.impl.unaligned &&
    shape.valid.unaligned &&
    !isAligned(trial.step) &&
    trial.qemu.calls.some(isUnalignedCall) &&
    trial.qemu.calls.reduce((bytes, { size }) => bytes + size, 0) === lengthOf(trial.step),
  'unaligned-refused': (trial, { valid }) => valid.unaligned && isWronglyRefused(trial),
  'valid-min-ignored': (trial, shape) => isBelowValid(trial, shape) && trial.qemu.calls.length > 0,
  'impl-unaligned-only': (trial, { valid, impl }) =>
    impl.unaligned && !valid.unaligned && isWronglyRefused(trial),
  'padded-write': isWidened('write'),
  'widened-read': isWidened('read'),
} satisfies Partial<Record<Rule, Symptom>>;

/** The first access that shows a fault on each path that has one, the CPU's first. */
export type Witnesses = readonly [AccessTrial, ...AccessTrial[]];

function witnessesOf(shape: RegionShape, trials: AccessTrial[], shows: Symptom): Witnesses | undefined {
  const [first, ...others] = AUDIT_PATHS.flatMap(
    (path) => trials.find((trial) => trial.path === path && shows(trial, shape)) ?? [],
  );
  return first && [first, ...others];
}

function trialsOf(shape: RegionShape, accesses: typeof innerAccesses): AccessTrial[] {
  return AUDIT_PATHS.flatMap((path) => [...accesses(shape, path)].map((step) => tryAccess(shape, step)));
}

/** The rules that are broken away from the region's end. */
export const innerWitnesses = memoize((shape: RegionShape): ReadonlyMap<Rule, Witnesses> => {
  const trials = trialsOf(shape, innerAccesses);
  const found = new Map<Rule, Witnesses>();
  for (const [rule, shows] of Object.entries(SYMPTOMS) as [Rule, Symptom][]) {
    const witnesses = witnessesOf(shape, trials, shows);
    if (witnesses) found.set(rule, witnesses);
  }
  return found;
});

/** Calls that end beyond the region, and of those the ones that even start there. */
export const endWitnesses = memoize((shape: RegionShape): { ending?: Witnesses; starting?: Witnesses } => {
  const trials = trialsOf(shape, lastAccesses);
  const unit = BigInt(smallestOf(shape.impl));
  // A region may end inside its last register.
  const end = ((shape.size + unit - 1n) / unit) * unit;
  const withCall = (test: (call: Call) => boolean): Witnesses | undefined =>
    witnessesOf(shape, trials, ({ qemu }) => qemu.calls.some(test));
  return {
    ending: withCall(({ offset, size }) => offset + BigInt(size) > end),
    starting: withCall(({ offset }) => offset >= end),
  };
});
