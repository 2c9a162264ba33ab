import { CAUSES, ruleOf } from '../fuzz/compare/causes.js';
import type { Divergence, FindingClass } from '../fuzz/compare/divergence.js';
import { faultInStep } from '../fuzz/compare/legality.js';
import { diagnose } from '../fuzz/compare/signature.js';
import { traceUpTo, type StepTrace } from '../fuzz/compare/trace.js';
import type { Group } from '../fuzz/groups/group.js';
import type { PairSettings, Shown } from '../fuzz/pair/engine-pair.js';
import { isFailure } from '../engines/engine.js';
import type { StepOutcome } from '../scenario/outcome.js';
import type { Scenario } from '../scenario/scenario.js';
import { accountOf } from './account.js';
import { describeRegion } from './describe-region.js';
import { describeCall, describeResult, describeStep } from './describe-step.js';
import { engineLabels } from './engine-labels.js';
import { featureRules } from './feature-rules.js';
import { laneDiagram, type EngineStep, type LaneDiagram } from './lane-diagram.js';
import { capitalized, plural, printable, shellWord } from '../host/text.js';

const MAX_REGIONS = 12;
const MAX_STEPS = 8;
const MAX_CALLS = 12;

/** One engine's side of a step. */
export interface EngineColumn {
  engine: string;
  calls: { text: string; fault?: string }[];
  result: string;
}

export interface MapAccount {
  regions: { name: string; text: string }[];
  regionsLeftOut: number;
}

/** A divergence in words, ready for any medium. Control characters are escaped; markup is not. */
export interface Explanation extends MapAccount {
  class: FindingClass;
  title: string;
  cpuEndian: string;
  /** The last is the one that diverges. Numbers are indexes into the file's steps. */
  steps: { number: number; text: string }[];
  /** Empty for a crash or hang. */
  columns: EngineColumn[];
  lanes?: LaneDiagram;
  /** `Wrong`, or the verdict between two engines. */
  heading: string;
  /** What the target did, or where the target follows the rules, what the oracle did. */
  account: string;
  /** What it should have done. */
  rule: string;
  /** What a failed engine printed. */
  detail: string[];
}

/** A divergence with its evidence. A `Finding` is one. */
export interface Evidence extends Shown {
  group?: Group;
}

type EngineNames = Pick<PairSettings, 'oracle' | 'target' | 'profile'>;

export function engineColumn(trace: StepTrace, { engine, outcome }: EngineStep): EngineColumn {
  const calls = outcome.calls
    .slice(0, MAX_CALLS)
    .map((call) => ({ text: printable(describeCall(call)), fault: faultInStep(call, trace) }));
  const more = outcome.calls.length - calls.length;
  return {
    engine: printable(engine),
    calls: more > 0 ? [...calls, { text: `... ${plural(more, 'more call')}` }] : calls,
    result: describeResult(outcome),
  };
}

/** Of a large map, only the regions that were touched, and at most `most` of those. */
export function describeMap({ regions }: Scenario, touched: Set<unknown>, most?: number): MapAccount {
  const shown =
    regions.length <= MAX_REGIONS ? regions : regions.filter(({ name }) => touched.has(name)).slice(0, most);
  return {
    regions: shown.map((region) => ({
      name: printable(region.name),
      text: printable(describeRegion(region)),
    })),
    regionsLeftOut: regions.length - shown.length,
  };
}

/** The blame goes to the side that the rules are against. */
function accountBetween(
  sides: readonly EngineStep[],
  divergence: Divergence,
  trace: StepTrace,
  group?: Group,
): string {
  const [oracle, target] = sides as [EngineStep, EngineStep];
  const did = `${target.engine} ${accountOf(divergence, oracle.outcome, target.outcome, trace)}`;
  if (group?.verdict === 'broken') return `${did}. ${oracle.engine} follows the rules.`;
  if (group?.verdict === undefined) return `${did}.`;
  const results = sides.map(({ outcome }) => describeResult(outcome));
  const change =
    results[0] === results[1]
      ? 'makes other calls'
      : `gives ${results[1]} where ${oracle.engine} gives ${results[0]}`;
  if (group.verdict === 'fixed')
    return `${target.engine} follows the rules, and ${oracle.engine} does not. ${target.engine} ${change}.`;
  return `${target.engine} ${change}. ${group.bothRight ? 'The rules allow both' : 'Neither follows the rules'}.`;
}

export function explain(
  { scenario, divergence, oracle, target, history, group }: Evidence,
  names: EngineNames,
): Explanation {
  const behaviour = names.profile?.behaviour;
  const trace = traceUpTo(scenario, divergence.step, behaviour).at(-1);
  const expected = oracle.steps[divergence.step] as StepOutcome;
  const given = isFailure(target) || divergence.crash ? undefined : target.steps[divergence.step];
  const [oracleLabel = '', targetLabel = ''] = engineLabels([names.oracle, names.target]);
  const sides = given
    ? [
        { engine: oracleLabel, outcome: expected },
        { engine: targetLabel, outcome: given },
      ]
    : [];
  const { direction, causes } = diagnose(scenario, divergence);
  const cause = causes[0] && CAUSES[causes[0]];
  const touched = new Set([
    ...(trace?.pieces.map(({ place }) => place.region?.name) ?? []),
    ...sides.flatMap(({ outcome }) => outcome.calls.map(({ region }) => region)),
  ]);
  const [ending, ...printed] = divergence.crash?.detail.trimEnd().split('\n').map(printable) ?? [];
  const firstStep = Math.max(0, divergence.step + 1 - MAX_STEPS);
  return {
    class: divergence.class,
    // The last step of a crash with a history is most likely innocent.
    title: history?.length
      ? `after ${plural(history.length, 'earlier scenario')} in the same process`
      : cause
        ? `a ${direction} ${cause.title}`
        : `a ${trace?.step.op ?? 'missing'} step`,
    cpuEndian: scenario.cpuEndian,
    ...describeMap(scenario, touched, MAX_REGIONS),
    steps: scenario.steps
      .slice(firstStep, divergence.step + 1)
      .map((step, i) => ({ number: firstStep + i, text: printable(describeStep(step)) })),
    columns: trace ? sides.map((side) => engineColumn(trace, side)) : [],
    lanes: trace && given && laneDiagram(trace, sides),
    heading: group?.verdict ? capitalized(group.verdict) : 'Wrong',
    account: given
      ? accountBetween(sides, divergence, trace as StepTrace, group)
      : `${targetLabel} ${divergence.class === 'hang' ? 'hung' : 'crashed'}: ${ending}`,
    rule: given
      ? [causes[0] && ruleOf(causes[0], behaviour), ...featureRules(scenario)].filter(Boolean).join(' ')
      : 'An engine answers every valid scenario within its features.',
    detail: printed,
  };
}

export function replayCommand(
  file: string,
  { oracle, target, strict }: EngineNames & { strict: boolean },
): string {
  const words = [file.startsWith('-') ? `./${file}` : file];
  if (oracle !== 'reference') words.push('--oracle', oracle);
  return `mmiofuzz replay ${[...words, '--target', target].map(shellWord).join(' ')}${strict ? ' --strict' : ''}`;
}
