import { InputError } from '../../scenario/errors.js';
import { scenarioToJson } from '../../scenario/serialize.js';
import { subjectOf } from '../subjects.js';
import { joinedVersions, shardName, shardOf, type RunSettings } from './settings.js';
import { addTotals, emptyState, isComplete, noteReach, type RunResults, type Run } from './state.js';
import { addTally } from './tally.js';
import { mergeTimelines } from './timeline.js';

/** What must agree for two runs to be parts of one, under the names that users know. */
function identityOf(settings: RunSettings): Record<string, string> {
  const { map, guide = [], board } = settings;
  return {
    '--seed': String(settings.seed),
    '--oracle': settings.oracle,
    '--target': settings.target,
    '--strict': settings.strict ? 'on' : 'off',
    '--features': settings.features.toSorted().join(','),
    '--runs': String(settings.runs ?? 'not set'),
    'the number of shards': String(shardOf(settings).count),
    '--map': JSON.stringify(map ? scenarioToJson(map) : null),
    '--qemu-args': JSON.stringify(board?.args ?? null),
    '--across': board?.across ?? 'not set',
    '--region': JSON.stringify(board?.regions ?? null),
    'the profile': JSON.stringify(settings.profile ?? null),
    'the seed folder': JSON.stringify(guide.map(scenarioToJson)),
  };
}

function requireOneRun(first: Run, others: readonly Run[]): void {
  const expected = identityOf(first.settings);
  for (const { settings } of others) {
    for (const [name, value] of Object.entries(identityOf(settings))) {
      if (value === expected[name]) continue;
      const values = /^[[{]/.test(value) || value === 'null' ? '' : ` (${expected[name]} and ${value})`;
      throw new InputError(
        `${first.settings.outDir} and ${settings.outDir} are not shards of one run: ${name} differs${values}`,
      );
    }
  }
}

export interface ShardAccount {
  count: number;
  missing: number[];
  /** Killed, interrupted or still running. */
  unfinished: number[];
}

export interface Merged {
  settings: RunSettings;
  results: RunResults;
  shards: ShardAccount;
}

/** Joins shards. Refuses a repeated one or one of another run; gaps are for the caller to judge. */
export function mergeRuns(runs: readonly Run[], outDir: string): Merged {
  const [first, ...others] = runs as [Run, ...Run[]];
  requireOneRun(first, others);
  const subject = subjectOf(first.settings);
  const byIndex = new Map<number, Run>();
  const results = emptyState();
  for (const run of runs) {
    const { settings, state } = run;
    const shard = shardOf(settings);
    const twin = byIndex.get(shard.index)?.settings.outDir;
    if (twin !== undefined)
      throw new InputError(`shard ${shardName(shard)} is repeated: ${twin} and ${settings.outDir}`);
    byIndex.set(shard.index, run);
    addTotals(results, state);
    results.seconds = Math.max(results.seconds, state.seconds);
    for (const tally of state.findings.values()) addTally(results.findings, tally, subject);
    for (const [cell, reach] of state.cells) noteReach(results.cells, cell, reach);
  }
  results.timeline = mergeTimelines(runs.map(({ state }) => state.timeline));
  const { count } = shardOf(first.settings);
  const all = Array.from({ length: count }, (_, i) => i + 1);
  const missing = all.filter((index) => !byIndex.has(index));
  const unfinished = all.filter(
    (index) => byIndex.has(index) && !isComplete(byIndex.get(index) as Run, subject),
  );
  const versions = joinedVersions(...runs.map(({ settings }) => settings.versions));
  return {
    settings: { ...first.settings, shard: undefined, outDir, versions },
    results,
    shards: { count, missing, unfinished },
  };
}

/** Such as `shard 3/4 is missing`. Empty if all are there and finished. */
export function describeGaps({ count, missing, unfinished }: ShardAccount): string {
  const describe = (indexes: readonly number[], state: string): string[] => {
    const names = indexes.slice(0, 12).map((index) => shardName({ index, count }));
    if (indexes.length > names.length) names.push(`${indexes.length - names.length} more`);
    const list = new Intl.ListFormat('en').format(names);
    return indexes.length === 0
      ? []
      : [indexes.length === 1 ? `shard ${list} is ${state}` : `shards ${list} are ${state}`];
  };
  return [...describe(missing, 'missing'), ...describe(unfinished, 'unfinished')].join('; ');
}
