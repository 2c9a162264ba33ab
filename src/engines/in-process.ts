import { NoOutcome } from '../../oracles/qemu/no-outcome.js';
import { hangOf, toldCrash } from '../host/crash.js';
import { LimitError, messageOf } from '../scenario/errors.js';
import type { Outcome } from '../scenario/outcome.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Engine, EngineResult, Failure } from './engine.js';
import { finishesWithin } from './watchdog.js';

interface InProcessSpec extends Pick<Engine, 'name' | 'features' | 'profile' | 'exact'> {
  run: (scenario: Scenario) => Outcome;
  /** Whether to watch for an endless loop, which costs a thread for every call. The oracles have none. */
  mayHang: boolean;
}

/** A model's word that QEMU has no outcome to compare. */
export interface ForeseenFailure extends Failure {
  abortsIn?: string;
}

function describeThrow(error: unknown): string {
  const stack = error instanceof Error ? error.stack : undefined;
  return (
    stack
      ?.split('\n')
      .slice(0, 4)
      .map((line) => line.slice(0, 200))
      .join('\n') ?? `threw ${messageOf(error)}`
  );
}

/** An engine from a synchronous function. A throw is a crash, and an endless loop a hang. */
export function inProcessEngine({ run, mayHang, ...facts }: InProcessSpec): Engine {
  const runCaught = (scenario: Scenario): Outcome | ForeseenFailure => {
    try {
      return run(scenario);
    } catch (error) {
      if (error instanceof LimitError) throw error;
      if (error instanceof NoOutcome) return { ...toldCrash(error.message), abortsIn: error.abortsIn };
      return toldCrash(describeThrow(error));
    }
  };
  const runWatched = (scenarios: readonly Scenario[], timeoutMs: number): EngineResult[] => {
    const results: EngineResult[] = [];
    const runRest = (): void => {
      while (results.length < scenarios.length)
        results.push(runCaught(scenarios[results.length] as Scenario));
    };
    // One timer covers the whole list, so a scenario hangs only if it had all of the time to itself.
    for (let first = 0; !finishesWithin(timeoutMs, runRest); first = results.length) {
      if (results.length === first) return [...results, hangOf(timeoutMs)];
    }
    return results;
  };
  return {
    ...facts,
    run: (scenarios, timeoutMs) =>
      new Promise((resolve) =>
        resolve(mayHang ? runWatched(scenarios, timeoutMs) : scenarios.map(runCaught)),
      ),
    runNow: runCaught,
    close: () => Promise.resolve(),
  };
}
