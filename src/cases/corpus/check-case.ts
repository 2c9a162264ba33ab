import type { FindingClass } from '../../fuzz/compare/divergence.js';
import { EnginePair, type PairSettings, type Trial } from '../../fuzz/pair/engine-pair.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Case } from './case-file.js';
import { builtInEnginesOf, expectationOf, type Expectation } from './expectations.js';
import { restatedFor, tryRestated } from './merging.js';
import { unmetSteps, unmetVerdict } from './unmet-expectations.js';

export interface EngineCheck {
  engine: string;
  diverges?: FindingClass;
  /** Empty if all is as expected. */
  unmet: string[];
}

/** `name` is where the scenario came from. */
export function tryBesideReference(
  engine: string,
  scenario: Scenario,
  name: string,
  { timeoutMs, profile }: Pick<PairSettings, 'timeoutMs' | 'profile'>,
): Promise<Trial> {
  const settings = { oracle: 'reference', target: engine, strict: false, timeoutMs, profile };
  return EnginePair.using(settings, (pair) => {
    pair.requireSupport(restatedFor(pair.features, scenario), name);
    return tryRestated(pair, scenario);
  });
}

/** Runs each built-in engine that a case expects something of. */
export async function checkCase(
  { scenario, expectations }: Case,
  name: string,
  timeoutMs: number,
): Promise<EngineCheck[]> {
  const checks: EngineCheck[] = [];
  for (const engine of builtInEnginesOf(expectations)) {
    const expected = expectationOf(expectations, engine) as Expectation;
    const settings = { profile: expected.profile, timeoutMs };
    const { target, divergence } = await tryBesideReference(engine, scenario, name, settings);
    const unmet = [...unmetVerdict(expected, divergence), ...unmetSteps(expected, target)];
    checks.push({ engine, diverges: divergence?.class, unmet });
  }
  return checks;
}
