// The fuzz loop for scenarios. `run` turns it on worker threads (campaign/), a batch at a time.
//
// - A scenario is a function of the seed and its number, so any number of workers and shards find the same.
// - The loop knows no rule of dispatch. The oracle says what is right, and compare/ which differences count.
// - A divergence does not end a scenario, and a crash does not end a run. Only steps that got a verdict are counted.
// - A finding is named by its shrunk case. A repeat is only counted, but for a sample that is shrunk all the same.
import type { Scenario } from '../scenario/scenario.js';
import { batchOf, drawAhead, endOfBatch, isSampled, type Draw } from './scenarios/batches.js';
import { cellsBySteps } from './coverage/observe.js';
import type { EnginePair } from './pair/engine-pair.js';
import type { Finding } from './pair/finding.js';
import { screenByModel, weightOfBatch } from './pair/foretold.js';
import { screen } from './pair/screen.js';
import type { CaseRecord } from './subject.js';
import type { Triage } from './triage/triage.js';

export interface LoopParts {
  pair: EnginePair;
  draw: Draw;
  triage: Triage;
  shouldStop(): boolean;
}

/** Fuzzes from the scenario numbered `start` to the end of its batch. */
export async function* fuzzBatch(parts: LoopParts, start: number): AsyncGenerator<CaseRecord<Finding>, void> {
  const { pair, draw, triage } = parts;
  const weight = weightOfBatch(pair, draw, batchOf(start));
  let waiting: Scenario[] = [];
  for (let index = start; index < endOfBatch(draw, start) && !parts.shouldStop();) {
    // Generate.
    if (waiting.length === 0) waiting = drawAhead(draw, index);
    // Run both engines and compare, on as many scenarios as they take at once.
    const tried = await (weight === 0 ? screenByModel(pair, waiting) : screen(pair, waiting));
    waiting = waiting.slice(tried.length);
    for (const screened of tried) {
      // Shrink what is new.
      const findings = await triage.findingsOf(screened, index);
      if (index === 0) findings.push(...(await triage.ownCases.findings()));
      // Record.
      const { scenario, oracleFailure, hung } = screened;
      yield {
        index,
        steps: scenario.steps.length,
        accesses: screened.stepsCompared,
        deviceAccesses: screened.deviceSteps,
        findings,
        weight: weight || 1,
        cells: isSampled(index, draw) ? [...cellsBySteps(scenario, screened.end)].flat() : undefined,
        unjudged: oracleFailure && { ...oracleFailure, scenario },
        hung,
      };
      index++;
      if (findings.length > 0 && parts.shouldStop()) return;
    }
  }
}
