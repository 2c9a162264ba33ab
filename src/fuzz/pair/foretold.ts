// The short way for a real QEMU. Where it does just what its model foretells, it can show nothing but documented
// departures, and those need not be worked out again. Anything else is compared with the rules as ever.
import { departureModelOf, foretells, type DepartureModel } from '../../engines/departures.js';
import { wayIntoRealQemu } from '../../engines/engine-table.js';
import type { Engine } from '../../engines/engine.js';
import type { Outcome } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Draw } from '../scenarios/batches.js';
import { mix32 } from '../generate/prng.js';
import { unlessOutOfTime } from './deadline.js';
import type { EnginePair, Results } from './engine-pair.js';
import { screened, type Screened } from './screen.js';

/** After the first few batches, one in this many goes the long way, to count the departures. */
const COUNTED = { first: 4, oneIn: 16 };

/** A run with `--runs` has time for exact counts, and on a fixed map no departure's own case is tried. */
export const takesShortWay = ({ oracle, target }: EnginePair, { runs, map }: Draw): boolean =>
  runs === undefined && !map && oracle.name === 'reference' && wayIntoRealQemu(target.name) !== undefined;

/** For how many batches this one stands in the counts of departures: 0 if it goes the short way. */
export function weightOfBatch(pair: EnginePair, draw: Draw, batch: number): number {
  if (batch < COUNTED.first || !takesShortWay(pair, draw)) return 1;
  return (mix32(batch) >>> 0) % COUNTED.oneIn === 0 ? COUNTED.oneIn : 0;
}

const models = new WeakMap<Engine, DepartureModel | undefined>();

export async function screenByModel(pair: EnginePair, scenarios: readonly Scenario[]): Promise<Screened[]> {
  if (!models.has(pair.target)) models.set(pair.target, departureModelOf(pair.target));
  const model = models.get(pair.target) as DepartureModel;
  const byRules = (scenario: Scenario): Outcome => pair.oracle.runNow?.(scenario) as Outcome;
  const forecast = (scenario: Scenario): Outcome => {
    const { steps, stop } = model.run(scenario, model.usual);
    return stop ? byRules(scenario) : { steps };
  };
  const oracle: Engine = { ...pair.oracle, run: (list) => Promise.resolve(list.map(forecast)) };
  const answers = (await unlessOutOfTime(pair.ask(scenarios.slice(0, pair.atOnce), undefined, oracle))) ?? [];
  return answers.map((answer, index) => {
    const scenario = scenarios[index] as Scenario;
    if ('failure' in answer) return screened(pair, scenario, answer);
    const foretold = foretells(answer.oracle, answer.target);
    const results: Results = foretold ? answer : { ...answer, oracle: byRules(scenario) };
    return { ...screened(pair, scenario, results), foretold };
  });
}
