import { randomInt } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { EnginePair, type PairSettings } from '../fuzz/pair/engine-pair.js';
import { loadGuide } from '../fuzz/scenarios/guidance.js';
import {
  joinedVersions,
  shardName,
  type BoardRun,
  type RunSettings,
  type Shard,
} from '../fuzz/campaign/settings.js';
import { loadRun } from '../fuzz/campaign/state-file.js';
import type { Run } from '../fuzz/campaign/state.js';
import { lookalikesIn, type KnownFindings } from '../fuzz/known/known-file.js';
import { isBuiltInEngine } from '../engines/engine-table.js';
import { plainScenario } from '../engines/plain-scenario.js';
import { outsideEngineFlags } from '../report/run/engine-flags.js';
import { shellWord } from '../host/text.js';
import { HarnessError, InputError } from '../scenario/errors.js';
import { combineProfiles } from '../scenario/profile.js';
import type { Scenario } from '../scenario/scenario.js';
import { scenarioToJson } from '../scenario/serialize.js';
import { prepareBoard } from './boards/prepare-board.js';
import { newReportDir, type OutputRequest } from './conclude.js';
import { narrowFeatures, type FeatureChoice } from './feature-choice.js';

const DEFAULT_TIME_MS = 10_000;

/** The flags of `run`. What the user did not give is absent, so that a resumed run can tell. */
export interface RunRequest extends Partial<Omit<PairSettings, 'map'>>, OutputRequest {
  seed?: number;
  time?: number;
  runs?: number;
  workers: number;
  features?: FeatureChoice;
  map?: { path: string; scenario: Scenario };
  board?: BoardRun;
  shard?: Shard;
  resume?: string | true;
}

const mapOf = ({ map }: RunRequest): Scenario | undefined => map && { ...map.scenario, steps: [] };

/** Starts both engines once, so that a bad name or a dead program is an error before any worker starts. */
function probe(
  engines: PairSettings,
  mapName = 'the map',
): Promise<Pick<EnginePair, 'scope' | 'profile' | 'versions'>> {
  return EnginePair.using(engines, async (pair) => {
    pair.requireCommonGround();
    if (engines.map) pair.requireSupport(engines.map, mapName);
    const plain = plainScenario(pair.features, pair.scope.limits, engines.map);
    // Only a program that can answer nothing throws here. Any other failure is for the run to find.
    for (const engine of [pair.oracle, pair.target])
      if (engine.confine) await engine.run([plain], engines.timeoutMs);
    return pair;
  });
}

function budgetOf({ runs, time = DEFAULT_TIME_MS }: RunRequest): Pick<RunSettings, 'runs' | 'seconds'> {
  return { runs, seconds: runs === undefined ? time / 1000 : undefined };
}

export async function newSettings(flags: RunRequest, engines: PairSettings): Promise<RunSettings> {
  const { shard, seeds, board } = flags;
  if (shard && flags.seed === undefined)
    throw new InputError('--shard needs --seed: the shards of a run must all have the same');
  const seed = flags.seed ?? randomInt(2 ** 32);
  const outDir = flags.out ?? newReportDir(shard ? `${seed}-${shard.index}of${shard.count}` : String(seed));
  const common = { ...engines, ...budgetOf(flags), seed, shard, outDir };
  if (board) return prepareBoard({ ...common, board, features: [] });
  const map = mapOf(flags);
  const { scope, profile, versions } = await probe({ ...engines, map }, flags.map?.path);
  const features = narrowFeatures(scope, flags.features);
  const guide = seeds === undefined ? undefined : loadGuide(seeds, features, profile?.limits);
  return { ...common, features, profile, versions, map, guide };
}

/** The engines that the known findings accept. A file never gets to start a program, so an outside one must be named again. */
export function lookalikesFor(known: KnownFindings, { like = [], oracle, target }: RunRequest): string[] {
  const names = lookalikesIn(known);
  const stray = like.find((name) => !names.includes(name));
  if (stray !== undefined)
    throw new InputError(
      `--like: the known findings do not name ${stray}; "mmiofuzz accept --like ${shellWord(stray)}" adds it`,
    );
  const untrusted = names.find((name) => !isBuiltInEngine(name) && ![...like, oracle, target].includes(name));
  if (untrusted !== undefined)
    throw new InputError(
      `the known findings name an outside engine, which a file may not start; if you trust it, add --like ${shellWord(untrusted)}`,
    );
  return names;
}

function requireSameFlags(saved: RunSettings, flags: RunRequest): void {
  const { outDir, map } = saved;
  const pairs = [
    ['--oracle', flags.oracle, saved.oracle],
    ['--target', flags.target, saved.target],
    ['--strict', flags.strict, saved.strict],
    ['--seed', flags.seed, saved.seed],
    ['--shard', flags.shard && shardName(flags.shard), saved.shard ? shardName(saved.shard) : false],
  ] as const;
  for (const [flag, now, was] of pairs) {
    if (now !== undefined && now !== was)
      throw new InputError(
        `${outDir}: the run was started ${was === false ? `without ${flag}` : `with ${flag} ${was}`}, and must go on so`,
      );
  }
  const given = mapOf(flags);
  if (given && !isDeepStrictEqual(scenarioToJson(given), map && scenarioToJson(map)))
    throw new InputError(`${outDir}: the run was not started on the map in ${flags.map?.path}`);
  if (flags.profile && !isDeepStrictEqual(combineProfiles(saved.profile, flags.profile), saved.profile))
    throw new InputError(`${outDir}: the run was not started with this --profile`);
  if (map && flags.seeds !== undefined)
    throw new InputError(`${outDir}: a run on one map takes no seed folder`);
  // A board's arguments can name files and plugins, so they too must come from the user.
  if (!isDeepStrictEqual(JSON.parse(JSON.stringify(flags.board ?? {})), saved.board ?? {}))
    throw new InputError(
      `${outDir}: the run was ${saved.board ? `started on a board; to go on, add${outsideEngineFlags(saved)}` : 'not started on a board'}`,
    );
  const roles = ['oracle', 'target'] as const;
  if (roles.some((role) => flags[role] === undefined && !isBuiltInEngine(saved[role])))
    throw new InputError(
      `${outDir}: the run has an outside engine, which a file may not start; if you trust it, add${outsideEngineFlags(saved)}`,
    );
}

/** The run in a folder. Flags may repeat what it was started with, and may change how long it goes on. */
export async function resumedRun(dir: string, flags: RunRequest, like: readonly string[]): Promise<Run> {
  const { settings: saved, state } = loadRun(dir);
  requireSameFlags(saved, flags);
  const budget = (flags.runs ?? flags.time) === undefined ? {} : budgetOf(flags);
  const settings = { ...saved, ...budget, like, timeoutMs: flags.timeoutMs ?? saved.timeoutMs };
  if (settings.board) {
    const { versions } = await prepareBoard(settings);
    return { settings: { ...settings, versions: joinedVersions(saved.versions, versions) }, state };
  }
  const { scope, profile, versions } = await probe(settings);

  const lost = settings.features.filter((feature) => !scope.features.has(feature));
  if (lost.length > 0) throw new HarnessError(`${dir}: the engines no longer both have ${lost.join(', ')}`);
  if (flags.features && narrowFeatures(scope, flags.features).join() !== settings.features.join())
    throw new InputError(
      `${dir}: the run was started with --features ${settings.features.join()}, and must go on so`,
    );
  // An engine may have come to state a profile since the run began.
  return { settings: { ...settings, profile, versions: joinedVersions(saved.versions, versions) }, state };
}
