import { isBuiltInEngine } from '../../engines/engine-table.js';
import type { Feature } from '../../scenario/features.js';
import type { Profile } from '../../scenario/profile.js';
import type { Scenario } from '../../scenario/scenario.js';
import { directedScenarios, type DirectedScenario } from '../coverage/directed.js';
import { drawScenario } from '../generate/draw-scenario.js';
import { mutate } from '../generate/mutate.js';
import { mix32, Prng } from '../generate/prng.js';
import type { Scope } from '../generate/scope.js';

/** A run is cut into batches of this many scenarios, each a function of the seed, the guide and its number alone. */
export const BATCH_SCENARIOS = 32;
/** How many of them come from the guide, if there is one. */
const MUTATED_SCENARIOS = 8;
/** How many, at the end of a batch, are directed ones, until their list is done. */
const DIRECTED_SCENARIOS = 4;

/**
 * Between two engines in this process, building a map costs as much as thirty steps on it. So after this many batches,
 * when every cell has been reached, the maps that keep to the core rules get many times as many steps. Those are the
 * ones that run through a dispatcher's caches. An outside engine is slow for each step, and would only see fewer maps.
 */
const LONG = { fromBatch: 136, stretch: 12 };
/** By then coverage has little left to learn, so only one batch in this many is sampled. */
const LATE_SAMPLING = 8;
/** More steps than this would leave the processor's cache before they are run. */
const STEPS_AHEAD = 4096;

export interface BatchOptions extends Scope {
  /** Both engines run in this process. */
  isQuick?: boolean;
  guide?: readonly Scenario[];
}

/** What decides the scenarios of a run. */
export interface Draw {
  seed: number;
  /** What both engines have, less what the user left out. */
  features: Feature[];
  /** Of the engines and the user together. Scenarios keep its limits. */
  profile?: Profile;
  /** Fuzz on this map only. */
  map?: Scenario;
  /** The seed folder as it was when the run began. Some scenarios are mutations of these. */
  guide?: readonly Scenario[];
  /** How many scenarios, over all shards; absent for a run that ends by the clock. */
  runs?: number;
}

export const batchOf = (index: number): number => Math.floor(index / BATCH_SCENARIOS);

function directedAt(index: number, scope: Scope): DirectedScenario | undefined {
  const place = (index % BATCH_SCENARIOS) - (BATCH_SCENARIOS - DIRECTED_SCENARIOS);
  return place < 0 || scope.map
    ? undefined
    : directedScenarios(scope)[batchOf(index) * DIRECTED_SCENARIOS + place];
}

/** Coverage is taken from the directed scenarios, and from one scenario in each batch, whose place varies so that mutations get their share. */
export function isSampled(index: number, draw?: Draw): boolean {
  if (draw && directedAt(index, optionsOf(draw))) return true;
  const batch = batchOf(index);
  if (batch >= LONG.fromBatch && !draw?.map && batch % LATE_SAMPLING !== 0) return false;
  return index % BATCH_SCENARIOS === (mix32(batch) >>> 0) % BATCH_SCENARIOS;
}

/** The scenario numbered `index`. */
function scenarioOf(seed: number, index: number, options: BatchOptions): Scenario {
  const high = (value: number): number => mix32(Math.floor(value / 2 ** 32) + 1);
  const random = new Prng(mix32(seed ^ high(seed)) + high(index), index);
  const directed = directedAt(index, options);
  if (directed) return directed(random);
  const { guide } = options;
  const isMutation = guide?.length && index % BATCH_SCENARIOS < MUTATED_SCENARIOS;
  if (isMutation) return mutate(random, options, random.pick(guide));
  const isLong = options.isQuick && batchOf(index) >= LONG.fromBatch;
  return drawScenario(random, options, isLong ? LONG.stretch : 1);
}

export const scenariosOfBatch = (seed: number, batch: number, options: BatchOptions): Scenario[] =>
  Array.from({ length: BATCH_SCENARIOS }, (_, i) => scenarioOf(seed, batch * BATCH_SCENARIOS + i, options));

/** What is worked out from a scope is kept by its identity, so one run has one. */
const optionsByDraw = new WeakMap<Draw, BatchOptions>();

/** A run's settings also name its engines. The library's target has no name. */
function optionsOf(draw: Draw & { oracle?: string; target?: string }): BatchOptions {
  const { features, profile, map, guide, oracle = '', target = '' } = draw;
  const options = optionsByDraw.get(draw) ?? {
    features: new Set(features),
    limits: profile?.limits,
    map,
    guide,
    isQuick: isBuiltInEngine(oracle) && isBuiltInEngine(target),
  };
  optionsByDraw.set(draw, options);
  return options;
}

/** The scenario numbered `index` in a run. */
export const scenarioAt = (draw: Draw, index: number): Scenario =>
  scenarioOf(draw.seed, index, optionsOf(draw));

/** The number after the last of the batch that holds `index`. */
export const endOfBatch = (draw: Draw, index: number): number =>
  Math.min((batchOf(index) + 1) * BATCH_SCENARIOS, draw.runs ?? Infinity);

/** The next scenarios of a batch, from the one numbered `start`. */
export function drawAhead(draw: Draw, start: number): Scenario[] {
  const scenarios: Scenario[] = [];
  for (let index = start, steps = 0; index < endOfBatch(draw, start) && steps < STEPS_AHEAD; index++) {
    const scenario = scenarioAt(draw, index);
    scenarios.push(scenario);
    steps += scenario.steps.length;
  }
  return scenarios;
}
