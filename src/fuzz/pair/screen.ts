import { isBuiltInEngine, wayIntoQemu } from '../../engines/engine-table.js';
import { isFailure, type Failure } from '../../engines/engine.js';
import { finishesWithin } from '../../engines/watchdog.js';
import type { Outcome } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { FullComparison } from '../compare/compare.js';
import { unlessOutOfTime } from './deadline.js';
import type { EnginePair, Results } from './engine-pair.js';

/** Far more than a batch needs. What takes longer is tried again alone, under the user's timeout. */
const WATCH_MS = 1000;

/** What is kept of a scenario that both engines were sent: the counts, and the outcomes only if they diverge. */
export interface Screened extends FullComparison {
  scenario: Scenario;
  results?: () => Results;
  /** One of the engines was waited for until the timeout. */
  hung: boolean;
  /** QEMU did as its model foretold, and the rules were not asked. */
  foretold?: boolean;
  /** Nothing was compared, since the oracle gave no outcome or the target's glue refused the scenario. */
  oracleFailure?: Failure;
}

/** With `again`, the outcomes are not kept. */
export function screened(
  pair: EnginePair,
  scenario: Scenario,
  results: Results | Failure,
  again?: () => Results,
): Screened {
  if ('failure' in results) {
    const hung = results.failure === 'hang';
    return {
      scenario,
      sightings: [],
      stepsCompared: 0,
      deviceSteps: 0,
      end: 0,
      hung,
      oracleFailure: results,
    };
  }
  const { sightings, stepsCompared, deviceSteps, end } = pair.compareAll(results);
  const hung = sightings[0]?.divergence.class === 'hang';
  const kept = sightings[0] && (again ?? (() => results));
  return { scenario, sightings, stepsCompared, deviceSteps, end, hung, results: kept };
}

/**
 * Tries the first of the scenarios, or more; none once time is up. Engines in this thread take them one by one, so that
 * the outcomes are still in the processor's cache when they are compared and dead before the next collection. That
 * doubles the rate.
 */
export async function screen(pair: EnginePair, scenarios: readonly Scenario[]): Promise<Screened[]> {
  const [runOracle, runTarget] = [pair.oracle.runNow, pair.target.runNow];
  const done: Screened[] = [];
  if (runOracle && runTarget) {
    // Our own engines give the same again. That is far cheaper than to keep outcomes alive, when few will be wanted.
    // A model, an accepted engine or the rules are asked about every divergence, and then all are wanted.
    const isRepeatable =
      pair.oracle.name === 'reference' &&
      isBuiltInEngine(pair.target.name) &&
      !wayIntoQemu(pair.target.name) &&
      pair.lookalikes.length === 0;
    finishesWithin(Math.min(WATCH_MS, pair.settings.timeoutMs), () => {
      for (const scenario of scenarios) {
        const oracle = runOracle(scenario);
        if (isFailure(oracle)) return;
        const target = runTarget(scenario);
        const results = isFailure(target) && target.refused ? target : { scenario, oracle, target };
        const again = (): Results => ({
          scenario,
          oracle: runOracle(scenario) as Outcome,
          target: runTarget(scenario),
        });
        done.push(screened(pair, scenario, results, isRepeatable ? again : undefined));
      }
    });
    if (done.length > 0) return done;
  }
  const answers = await unlessOutOfTime(
    pair.ask(scenarios.slice(0, runOracle && runTarget ? 1 : pair.atOnce)),
  );
  return answers?.map((results, index) => screened(pair, scenarios[index] as Scenario, results)) ?? [];
}
