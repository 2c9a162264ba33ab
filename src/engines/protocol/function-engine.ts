import { atMost } from '../../host/at-most.js';
import { faultOf, hangOf } from '../../host/crash.js';
import type { Behaviour } from '../../scenario/profile.js';
import { SCENARIO_VERSION, type Scenario } from '../../scenario/scenario.js';
import { toJson } from '../../scenario/serialize.js';
import { isFailure, type Engine, type EngineResult } from '../engine.js';
import { finishesWithin } from '../watchdog.js';
import { glueFault, Nonsense, parseAnswer } from './messages.js';
import { answerLine } from './module-call.js';
import type { EngineModule, ScenarioJson } from './module-contract.js';

/** A scenario as a module's `run` takes it, with the defaults filled in. */
export const scenarioForModule = (scenario: Scenario): ScenarioJson =>
  toJson({ version: SCENARIO_VERSION, ...scenario }) as unknown as ScenarioJson;

/** An answer with an impossible number in it is a crash. One that is wrong in its form is the glue's fault. */
export function resultOf(line: string, scenario: Scenario, behaviour?: Behaviour): EngineResult {
  try {
    return parseAnswer(line, scenario, behaviour);
  } catch (error) {
    if (!(error instanceof Nonsense)) throw error;
    if (error.isMisshapen) throw glueFault(`it ${error.message}`);
    return faultOf(error.message);
  }
}

async function call(
  module: EngineModule,
  scenario: Scenario,
  timeoutMs: number,
  behaviour?: Behaviour,
): Promise<EngineResult> {
  let answer!: Promise<string>;
  const start = (): void => void (answer = answerLine(() => module.run(scenarioForModule(scenario))));
  // The watchdog ends a loop, and the timer a promise that never settles.
  const line = finishesWithin(timeoutMs, start) && (await atMost(timeoutMs, answer));
  return line ? resultOf(line, scenario, behaviour) : hangOf(timeoutMs);
}

/** What a `module:` engine exports, run in this thread. */
export function functionEngine(name: string, module: EngineModule): Engine {
  let behaviour = module.profile?.behaviour;
  return {
    name,
    features: module.features,
    profile: module.profile,
    confine: (confinement) => void (behaviour = confinement.behaviour ?? behaviour),
    async run(scenarios, timeoutMs) {
      const results: EngineResult[] = [];
      for (const scenario of scenarios) {
        const result = await call(module, scenario, timeoutMs, behaviour);
        results.push(result);
        if (isFailure(result)) break;
      }
      return results;
    },
    close: () => Promise.resolve(),
  };
}
