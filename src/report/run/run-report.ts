import type { BoardFinding } from '../../fuzz/boards/finding.js';
import { findingPath } from '../../fuzz/campaign/finding-store.js';
import { describeGaps, type ShardAccount } from '../../fuzz/campaign/merge.js';
import { shardName, type RunSettings } from '../../fuzz/campaign/settings.js';
import type { RunResults } from '../../fuzz/campaign/state.js';
import type { Sample } from '../../fuzz/campaign/timeline.js';
import { summarizeCoverage, type CoverageSummary, type Share } from '../../fuzz/coverage/summary.js';
import { VERDICTS } from '../../fuzz/groups/group.js';
import {
  groupsOf,
  type Acceptance,
  type GroupedFinding,
  type RunGroup,
} from '../../fuzz/groups/run-groups.js';
import { noLongerSeen } from '../../fuzz/known/known-file.js';
import type { Finding } from '../../fuzz/pair/finding.js';
import { subjectOf } from '../../fuzz/subjects.js';
import type { SweepMatrix } from '../sweep-matrix.js';
import { grouped, plural, shellWord } from '../../host/text.js';
import { behaviourHint, type BehaviourHint } from './behaviour-hint.js';
import { boardView } from './board-view.js';
import type { FindingView } from './finding-view.js';
import { scenarioView } from './scenario-view.js';

/** What `run` or `merge` has to tell. */
export interface RunAccount extends Acceptance {
  settings: RunSettings;
  results: RunResults;
  /** All of the work that was asked for is done. */
  complete: boolean;
  /** Why the job could not be done, if it could not. */
  error?: string;
  /** Of a merge. */
  shards?: ShardAccount;
  seedsAdded?: number;
  /** Files of cases whose shrinking was cut short. */
  unfinished?: string[];
  /** A quick one tried only a part of each declaration. */
  sweep?: { matrix: SweepMatrix; quick: boolean };
}

export interface ReportedFinding extends GroupedFinding {
  file: string;
  view: FindingView;
}

export interface ReportedGroup extends RunGroup {
  findings: [ReportedFinding, ...ReportedFinding[]];
}

export interface TimePoint extends Sample {
  /** Since the point before. */
  accessesPerSecond: number;
  cells: number;
}

/** All that the formats show, worked out once. */
export interface RunReport extends RunAccount {
  /** What reports call a case. */
  noun: string;
  groups: ReportedGroup[];
  /** The accepted groups and signatures that did not show, with their reasons. */
  noLongerSeen: [name: string, reason: string][];
  hint: BehaviourHint | undefined;
  /** A board has none. */
  coverage: CoverageSummary | undefined;
  timeline: TimePoint[];
}

function timePoints({ timeline, cells }: RunResults): TimePoint[] {
  const reaches = [...cells.values()];
  return timeline.map((sample, i) => {
    const { seconds = 0, accesses = 0 } = timeline[i - 1] ?? {};
    return {
      ...sample,
      accessesPerSecond: rateOf({ accesses: sample.accesses - accesses, seconds: sample.seconds - seconds }),
      cells: reaches.filter((reach) => reach.seconds <= sample.seconds).length,
    };
  });
}

export function buildReport(account: RunAccount): RunReport {
  const { settings, results, known } = account;
  const subject = subjectOf(settings);
  const groups = groupsOf(results, subject, account).map((group) => {
    const findings = group.findings.map((finding) => {
      const file = findingPath(settings.outDir, finding.signature);
      const view = settings.board
        ? boardView(finding.example as BoardFinding, file, settings)
        : scenarioView(finding.example as Finding, file, settings);
      return { ...finding, file, view };
    });
    const title = group.title || `${findings[0]?.view.class}: ${findings[0]?.view.title}`;
    return { ...group, title, findings: findings as ReportedGroup['findings'] };
  });
  const seen = new Set(
    groups.flatMap(({ id, findings }) => [
      id,
      ...findings.flatMap(({ signature, example }) => [signature, example.signature]),
    ]),
  );
  const features = settings.map ? undefined : new Set(settings.features);
  return {
    ...account,
    noun: subject.noun,
    groups,
    noLongerSeen: noLongerSeen(known, seen, 'run'),
    hint: settings.board ? undefined : behaviourHint(settings, results),
    coverage: settings.board
      ? undefined
      : summarizeCoverage(results.cells.keys(), features, settings.profile?.limits),
    timeline: timePoints(results),
  };
}

export const findingsIn = (groups: readonly ReportedGroup[]): ReportedFinding[] =>
  groups.flatMap(({ findings }) => findings);

export const rateOf = ({ accesses, seconds }: Pick<RunResults, 'accesses' | 'seconds'>): number =>
  Math.round(accesses / Math.max(seconds, 0.001));

export const deviceShareOf = ({ accesses, deviceAccesses }: RunResults): number =>
  deviceAccesses / Math.max(accesses, 1);

export const describeCompared = ({ accesses, steps }: RunResults): string =>
  `${Math.floor((100 * accesses) / Math.max(steps, 1))}%`;

export function describeSeconds(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120
    ? `${(seconds / 60).toFixed(1)} min`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function describeShare({ reached, reachable }: Share): string {
  if (reachable === undefined) return plural(reached, 'cell');
  return `${grouped(reached)} of ${grouped(reachable)} reachable cells (${Math.floor((100 * reached) / reachable)}%)`;
}

/** What was fuzzed against what. */
export function contestOf({ target, oracle, board }: RunSettings): string {
  if (!board) return `${target} against ${oracle}`;
  const against = oracle === 'reference' ? '' : ` against ${oracle}`;
  return `${target}${against} on ${board.args.map(shellWord).join(' ')}${board.across ? `, across ${board.across}` : ''}`;
}

export function titleOf({ settings }: RunReport): string {
  return `${contestOf(settings)}${settings.shard ? `, shard ${shardName(settings.shard)}` : ''}`;
}

export function summaryOf({ groups }: RunReport): string {
  const fresh = groups.filter(({ known }) => !known);
  const count = findingsIn(fresh).filter(({ reason }) => reason === undefined).length;
  const isAllNew = fresh.length === groups.length;
  const noun = isAllNew ? 'finding' : 'new finding';
  const found = count === 0 ? `No ${noun}s` : `${plural(count, noun)} in ${plural(fresh.length, 'group')}`;
  return isAllNew ? found : `${found}, ${plural(groups.length - fresh.length, 'known group')}`;
}

/** Such as `0 broken, 2 changed, 5 fixed`, where the rules have judged between two engines. */
export function verdictCountsOf({ groups }: RunReport): string | undefined {
  if (!groups.some(({ verdict }) => verdict)) return undefined;
  return VERDICTS.map((name) => `${groups.filter(({ verdict }) => verdict === name).length} ${name}`).join(
    ', ',
  );
}

/** The run's result in one line. */
export const resultOf = (report: RunReport): string =>
  [verdictCountsOf(report), summaryOf(report)].filter(Boolean).join('. ');

/** Each engine, with what it says that it is. */
export function versionsOf({ settings }: RunReport): [role: string, text: string][] {
  return (['oracle', 'target'] as const).flatMap((role): [string, string][] => {
    const version = settings.versions?.[role];
    return version === undefined
      ? []
      : [[role === 'oracle' ? 'Oracle' : 'Target', `${settings[role]} is ${version}`]];
  });
}

/** Why the report is not of the whole job, if it is not. */
export function shortfallOf({ complete, error, shards }: RunReport): string | undefined {
  if (error !== undefined) return `The run failed: ${error}`;
  if (complete) return undefined;
  return shards ? `The merge is partial: ${describeGaps(shards)}.` : 'The run was interrupted.';
}

export function notesOf({ signature, count, example, view }: ReportedFinding): string {
  const doubt = example.flaky ? 'flaky' : !example.minimal && 'not fully shrunk';
  return [signature, `seen ${plural(count, 'time')}`, view.needs, doubt].filter(Boolean).join(', ');
}

/** The run's figures, for the formats that list them. */
export function factsOf(report: RunReport): [string, string][] {
  const { settings, results, coverage, shards, seedsAdded, noun } = report;
  const mutated = plural(settings.guide?.length ?? 0, 'scenario');
  const facts: [string, string | undefined][] = [
    ...versionsOf(report),
    ['Compared', `${plural(results.accesses, 'access')} of ${plural(results.scenarios, noun)}`],
    ['Share of steps compared', results.accesses < results.steps ? describeCompared(results) : undefined],
    ['Time', describeSeconds(results.seconds)],
    ['Rate', `${grouped(rateOf(results))} accesses a second`],
    ['Reached a device', `${Math.round(100 * deviceShareOf(results))}%`],
    ['Coverage', coverage && describeShare(coverage)],
    ['Seed', String(settings.seed)],
    ['Shards', shards && `${shards.count - shards.missing.length} of ${shards.count}`],
    [
      'Seed folder',
      seedsAdded === undefined ? undefined : `began with ${mutated}, gained ${grouped(seedsAdded)}`,
    ],
  ];
  return facts.filter((fact): fact is [string, string] => fact[1] !== undefined);
}
