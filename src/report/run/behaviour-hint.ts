import { withBehaviour } from '../../../oracles/behaviour.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import type { RunSettings } from '../../fuzz/campaign/settings.js';
import type { RunResults } from '../../fuzz/campaign/state.js';
import type { Tally } from '../../fuzz/campaign/tally.js';
import { compare, type Comparison } from '../../fuzz/compare/compare.js';
import type { Finding } from '../../fuzz/pair/finding.js';
import { profileConflict, type Behaviour } from '../../scenario/profile.js';

/** Keys of a profile's `behaviour` under which these findings would be none. */
export interface BehaviourHint {
  behaviour: Behaviour;
  signatures: string[];
}

export type Answered = Pick<Finding, 'scenario' | 'target'>;

/** For each key, the values that depart from the rules. */
const CHOICES: readonly (readonly Behaviour[])[] = [
  [{ status: false }],
  [{ unassigned: 'ones' }],
  [{ narrowWrite: 'zero' }, { narrowWrite: 'merge' }, { narrowWrite: 'replicate' }],
  [{ romWrite: 'error' }],
  [{ leavesRegion: 'refuse' }],
];
/** The findings that are explained must be most of those seen, and have been seen this often for each scenario. */
const LEAST_SHARE = 0.2;
/** The most frequent findings are enough to tell. */
const MAX_EXAMPLES = 40;

const timesSeen = (tallies: readonly Tally<Finding>[]): number =>
  tallies.reduce((sum, { count }) => sum + count, 0);

/** Compares a target's results with what the reference gives if it follows `behaviour`. */
export function comparerUnder(behaviour: Behaviour, strict: boolean): (answer: Answered) => Comparison {
  const rules = withBehaviour(referenceRules, behaviour);
  return ({ scenario, target }) => compare(scenario, runByRules(rules, scenario), target, strict, behaviour);
}

/** The fewest keys that explain most of a run's divergences, if any do. */
export function behaviourHint(
  { oracle, strict, profile }: RunSettings,
  results: RunResults,
): BehaviourHint | undefined {
  const all = ([...results.findings.values()] as Tally<Finding>[]).sort((a, b) => b.count - a.count);
  const enough = Math.max(timesSeen(all) / 2, LEAST_SHARE * results.scenarios);
  if (oracle !== 'reference' || timesSeen(all) <= enough) return undefined;
  // QEMU's documented departures have names already.
  if (all.some(({ example }) => example.group?.departures?.length)) return undefined;
  const examples = all.filter(({ example }) => example.minimal && !example.like).slice(0, MAX_EXAMPLES);

  const explainedBy = (keys: Behaviour): Tally<Finding>[] => {
    const behaviour = { ...profile?.behaviour, ...keys };
    if (profileConflict({ ...profile, behaviour })) return [];
    const compared = comparerUnder(behaviour, strict);
    return examples.filter(({ example }) => {
      const { divergence, stepsCompared } = compared(example);
      return !divergence && stepsCompared === example.scenario.steps.length;
    });
  };
  // A key that the user has stated is a decision, and what breaks it is a finding.
  const isOpen = (value: Behaviour): boolean =>
    Object.keys(value).every((key) => !(key in (profile?.behaviour ?? {})));
  // Keys can need each other: with no status, the bytes of a hole come to count.
  const [best] = CHOICES.map((values) => values.filter(isOpen))
    .reduce<Behaviour[]>(
      (sets, values) => [...sets, ...sets.flatMap((set) => values.map((value) => ({ ...set, ...value })))],
      [{}],
    )
    .slice(1)
    .map((behaviour) => ({ behaviour, tallies: explainedBy(behaviour) }))
    .sort(
      (a, b) =>
        timesSeen(b.tallies) - timesSeen(a.tallies) ||
        Object.keys(a.behaviour).length - Object.keys(b.behaviour).length,
    );
  if (!best || timesSeen(best.tallies) <= enough) return undefined;
  return {
    behaviour: best.behaviour,
    signatures: [...new Set(best.tallies.map(({ example }) => example.signature))].sort(),
  };
}
