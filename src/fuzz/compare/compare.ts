import { isFailure, type EngineResult, type Failure } from '../../engines/engine.js';
import { faultOf } from '../../host/crash.js';
import { sameStepOutcome, type Outcome, type StepOutcome } from '../../scenario/outcome.js';
import type { Behaviour } from '../../scenario/profile.js';
import type { Scenario } from '../../scenario/scenario.js';
import { firstCauseOf, type Cause } from './causes.js';
import type { Divergence } from './divergence.js';
import { Judge } from './judge.js';
import { regionsTouchedBy, symptomOf } from './signature.js';
import { NO_BEHAVIOUR } from './trace.js';

export interface Comparison {
  divergence?: Divergence;
  stepsCompared: number;
}

/** A divergence, with what can be said of its kind without shrinking it. */
export interface Sighting {
  divergence: Divergence;
  symptom: string;
  /** What is most special about its step. A crash has no step of its own. */
  cause?: Cause;
  /** The first regions that the step touches. */
  regions?: string[];
}

export interface FullComparison {
  /** In the order of their steps. */
  sightings: Sighting[];
  /** Steps that got a verdict. */
  stepsCompared: number;
  /** Those of them that reached a callback. */
  deviceSteps: number;
  /** How far it got. A few steps before that may have had no verdict. */
  end: number;
}

/** An outcome with the wrong number of steps is no outcome. */
export function failureOf(scenario: Scenario, result: EngineResult): Failure | undefined {
  if (isFailure(result)) return result;
  const [due, given] = [scenario.steps.length, result.steps.length];
  return due === given ? undefined : faultOf(`answered ${given} steps for a scenario of ${due}`);
}

/** Finds the first step at which the target departs from the oracle in a way that counts. */
export function compare(
  scenario: Scenario,
  oracle: Outcome,
  target: EngineResult,
  strict: boolean,
  behaviour?: Behaviour,
): Comparison {
  const { sightings, stepsCompared } = compareAll(scenario, oracle, target, strict, behaviour, true);
  return { divergence: sightings[0]?.divergence, stepsCompared };
}

/** Finds all such steps, some without their consequences; or the first, in full. */
export function compareAll(
  scenario: Scenario,
  oracle: Outcome,
  target: EngineResult,
  strict: boolean,
  behaviour: Behaviour = NO_BEHAVIOUR,
  firstOnly = false,
): FullComparison {
  const { length } = scenario.steps;
  const found: FullComparison = { sightings: [], stepsCompared: 0, deviceSteps: 0, end: 0 };
  const failure = failureOf(scenario, target);
  if (failure) {
    const divergence = { class: failure.failure, consequences: [], step: length - 1, crash: failure };
    return { ...found, sightings: [{ divergence, symptom: failure.failure }] };
  }
  const { steps } = target as Outcome;
  let judge: Judge | undefined;
  while (found.end < length && !(firstOnly && found.sightings[0]) && !judge?.isLost) {
    const step = found.end++;
    const expected = oracle.steps[step] as StepOutcome;
    if (!sameStepOutcome(expected, steps[step] as StepOutcome)) {
      judge ??= new Judge(scenario, oracle, target as Outcome, strict, behaviour);
      const { classes, trace } = judge.rule(step, firstOnly);
      if (!classes) continue;
      const [first, ...consequences] = classes;
      if (first) {
        const [divergence, cause] = [{ class: first, consequences, step }, firstCauseOf(trace)];
        const symptom = symptomOf(first, cause, trace);
        found.sightings.push({ divergence, symptom, cause, regions: regionsTouchedBy(trace) });
      }
    }
    found.stepsCompared++;
    if (expected.calls.length > 0) found.deviceSteps++;
  }
  return found;
}
