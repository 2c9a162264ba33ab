// Names what a QEMU did by evidence: a departure explains a result only if the model, with it on, gives that very result.
import { cpuRules } from '../../oracles/qemu-cpu/cpu-rules.js';
import { API_CASES, GUEST_CASES } from '../../oracles/qemu/departure-cases.js';
import { DEPARTURES, nearestRelease, RELEASES } from '../../oracles/qemu/departures.js';
import type { Departure, DepartureId, Release } from '../../oracles/qemu/departures.js';
import { NoOutcome } from '../../oracles/qemu/no-outcome.js';
import { qemuRules } from '../../oracles/qemu/qemu-rules.js';
import type { QemuRules } from '../../oracles/qemu/switches.js';
import { Machine, type Rules } from '../../oracles/reference/machine.js';
import { runStep } from '../../oracles/reference/run.js';
import { assertingFunction, withFacts } from '../host/crash.js';
import { commonFeatures, obstaclesTo } from '../scenario/features.js';
import { sameStepOutcome, type StepOutcome } from '../scenario/outcome.js';
import type { Scenario } from '../scenario/scenario.js';
import { qemuModelOf, wayIntoQemu } from './engine-table.js';
import { isFailure, type Engine, type EngineResult, type Failure } from './engine.js';
import type { WayIntoQemu } from './qemu-paths.js';

type Ids = readonly DepartureId[];
type EngineFacts = Pick<Engine, 'name' | 'features' | 'profile' | 'pageBytes'>;

/** What a model expects of a scenario. */
export interface Forecast {
  /** All of them, or those before the stop. */
  steps: readonly StepOutcome[];
  /** From here on there is no outcome: QEMU aborts, or does what depends on more than the scenario. */
  stop?: NoOutcome;
}

export interface DepartureModel {
  /** The rows that can apply to the engine's way into QEMU, gravest first. */
  departures: readonly Departure[];
  /** Those that its release is expected to have. */
  usual: Ids;
  /** The rows' cases, in the form that this engine can run. */
  cases: readonly { id: DepartureId; scenario: Scenario }[];
  /** With `until`, it ends after the first step that differs from those. */
  run(scenario: Scenario, enabled: Ids, until?: readonly StepOutcome[]): Forecast;
  /** Those of `enabled` that the scenario comes across. The others make no difference to it. */
  met(scenario: Scenario, enabled: Ids): Ids;
}

/** Switches that note which of them the model looks at. */
class WatchedSwitches extends Set<DepartureId> {
  readonly asked = new Set<DepartureId>();

  override has(id: DepartureId): boolean {
    this.asked.add(id);
    return super.has(id);
  }
}

function forecast(rules: Rules, scenario: Scenario, until?: readonly StepOutcome[]): Forecast {
  const steps: StepOutcome[] = [];
  try {
    const machine = new Machine(scenario, rules);
    for (const step of scenario.steps) {
      const [outcome, other] = [runStep(machine, step), until?.[steps.length]];
      steps.push(outcome);
      if (other && !sameStepOutcome(outcome, other)) break;
    }
    return { steps };
  } catch (error) {
    if (!(error instanceof NoOutcome)) throw error;
    return { steps, stop: error };
  }
}

function casesFor(engine: Omit<EngineFacts, 'name'>, isGuest: boolean): DepartureModel['cases'] {
  const features = commonFeatures(engine.features);
  const limits = engine.profile?.limits;
  const cpuEndian = limits?.cpuEndian ?? (features.has('big-cpu-only') ? 'big' : 'little');
  return DEPARTURES.flatMap(({ id }) => {
    const given = (isGuest ? GUEST_CASES : API_CASES)[id];
    if (!given) return [];
    const scenario = { ...given, cpuEndian };
    return obstaclesTo(scenario, features, limits).length === 0 ? [{ id, scenario }] : [];
  });
}

const idsIn = (rows: readonly Departure[], release: Release): Ids =>
  rows.filter(({ releases }) => releases.includes(release)).map(({ id }) => id);

/** For a real QEMU with no board, or a model of one. */
export function departureModelOf(engine: EngineFacts): DepartureModel | undefined {
  const way = wayIntoQemu(engine.name);
  if (!way) return undefined;
  const modelled = qemuModelOf(engine.name);
  const release = modelled?.release ?? nearestRelease(engine.profile?.behaviour?.qemuVersion);
  return departureModel(way, release, engine, !modelled);
}

/** Without `besideQemu`, it stands for a model alone, which foresees no crash. */
export function departureModel(
  way: WayIntoQemu,
  release: Release,
  engine: Omit<EngineFacts, 'name'>,
  besideQemu = true,
): DepartureModel {
  const cases = casesFor(engine, way === 'cpu');
  const departures = DEPARTURES.filter(({ id }) => {
    if (way === 'qtest') return cases.some((shown) => shown.id === id);
    return (way === 'cpu' && id in GUEST_CASES) || (engine.features.includes('buffer') && id in API_CASES);
  });
  const usual = idsIn(departures, release);
  const rulesWith = (on: Set<DepartureId>): QemuRules => {
    if (way === 'cpu') return cpuRules(on, besideQemu);
    const rules = qemuRules(on, besideQemu);
    const { pageBytes = rules.pageBytes } = engine;
    return { ...rules, pageBytes, bounceBytes: release === '7.2' ? pageBytes : rules.bounceBytes };
  };
  const usualRules = rulesWith(new Set(usual));
  return {
    departures,
    usual,
    cases,
    run: (scenario, enabled, until) =>
      forecast(enabled === usual ? usualRules : rulesWith(new Set(enabled)), scenario, until),
    met(scenario, enabled) {
      const switches = new WatchedSwitches(enabled);
      forecast(rulesWith(switches), scenario);
      return enabled.filter((id) => switches.asked.has(id));
    },
  };
}

/** QEMU touched stray memory. With a wrong section number, 10.0 fails an assertion first. */
const wentAstray = (crash: Failure): boolean =>
  withFacts(crash).signal === 'SIGSEGV' || assertingFunction(crash) === 'iotlb_to_section';

/** Whether the target did as forecast, as far as the forecast goes. A crash must be at the site that was foreseen. */
export function foretells({ steps, stop }: Forecast, result: EngineResult): boolean {
  if (isFailure(result)) {
    if (!stop || result.failure !== 'crash') return false;
    if (stop.abortsIn) return assertingFunction(result) === stop.abortsIn;
    return stop.departure !== 'dirty-lost' && wentAstray(result);
  }
  const isAsLong = stop
    ? !stop.abortsIn && result.steps.length >= steps.length
    : result.steps.length === steps.length;
  return isAsLong && steps.every((step, i) => sameStepOutcome(step, result.steps[i] as StepOutcome));
}

/**
 * The smallest set of departures with which the model gives the target's very result, gravest first. It is empty for
 * the reference's outcome, and undefined if no set does. Those that the release is expected to have are tried first.
 */
export function explain(
  model: DepartureModel,
  scenario: Scenario,
  result: EngineResult,
): DepartureId[] | undefined {
  const { usual } = model;
  const all = model.departures.map(({ id }) => id);
  const until = isFailure(result) ? undefined : result.steps;
  const expected = model.run(scenario, usual);
  const fits = (ids: Ids): boolean => {
    const tried = model.run(scenario, ids, until);
    return foretells(tried, result) && !givesUpEarly(tried, expected, result);
  };
  if (fits([])) return [];
  if (foretells(expected, result)) return smallestOf(model.met(scenario, usual), fits);

  // This binary is not as its version says: it has a fix, or a departure of another release.
  const found = [
    ...all.map((flipped) => all.filter((id) => usual.includes(id) !== (id === flipped))),
    ...RELEASES.map((release) => idsIn(model.departures, release)),
    ...oneOrTwoOf(all),
  ].find(fits);
  const ids = found && smallestOf(model.met(scenario, found), fits);
  return ids?.every((id) => usual.includes(id)) && isRegression(model, scenario, expected, result)
    ? undefined
    : ids;
}

/** "No outcome from here on" fits almost anything, so it counts only where the expected model cannot go on either. */
function givesUpEarly({ steps, stop }: Forecast, expected: Forecast, result: EngineResult): boolean {
  if (!stop || stop.abortsIn) return false;
  return !expected.stop || (!isFailure(result) && steps.length < expected.steps.length);
}

/**
 * The target went wrong at a step that its release gets right. To switch a departure off can do that, by laying another
 * one bare, but the change in the binary is then a new bug and not a fix.
 */
function isRegression(
  model: DepartureModel,
  scenario: Scenario,
  expected: Forecast,
  result: EngineResult,
): boolean {
  if (isFailure(result)) return !expected.stop;
  const first = expected.steps.findIndex((step, i) => !sameStepOutcome(step, result.steps[i] as StepOutcome));
  const [usual, right] = [expected.steps[first], model.run(scenario, []).steps[first]];
  return usual !== undefined && right !== undefined && sameStepOutcome(usual, right);
}

function oneOrTwoOf(ids: Ids): Ids[] {
  return [...ids.map((id) => [id]), ...ids.flatMap((id, i) => ids.slice(i + 1).map((other) => [id, other]))];
}

/**
 * Drops what it can, the least grave first, and then looks for a set of one or two that is smaller still. So a result
 * of up to three is a true minimum, and from a larger one no single departure can be dropped.
 */
function smallestOf(start: Ids, fits: (ids: Ids) => boolean): DepartureId[] {
  let best = start;
  for (let before = Infinity; best.length < before;) {
    before = best.length;
    for (const dropped of best.toReversed()) {
      const rest = best.filter((id) => id !== dropped);
      if (fits(rest)) best = rest;
    }
  }
  return [...(oneOrTwoOf(start).find((ids) => ids.length < best.length && fits(ids)) ?? best)];
}
