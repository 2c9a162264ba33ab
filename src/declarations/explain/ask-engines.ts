import type { DepartureId } from '../../../oracles/qemu/departures.js';
import type { Case } from '../../cases/corpus/case-file.js';
import { builtInEnginesOf } from '../../cases/corpus/expectations.js';
import { restatedFor, withMerging } from '../../cases/corpus/merging.js';
import { departureModelOf, explain } from '../../engines/departures.js';
import { isBuiltInEngine } from '../../engines/engine-table.js';
import { isFailure } from '../../engines/engine.js';
import { EnginePair, type Trial } from '../../fuzz/pair/engine-pair.js';
import { InputError } from '../../scenario/errors.js';
import { unmetFeatures } from '../../scenario/features.js';
import type { Scenario } from '../../scenario/scenario.js';
import { outcomeToJson, scenarioToJson, toJson } from '../../scenario/serialize.js';
import { pathsOf } from './paths.js';

const USUAL_ENGINES = ['reference', 'fast', 'qemu-model', 'rfc-model'];

/** What one engine made of the scenario beside `reference`, or why it was not asked. */
export interface Answer {
  engine: string;
  obstacle?: string;
  trial?: Trial;
  note?: string;
  departures?: DepartureId[];
}

async function ask(pair: EnginePair, scenario: Scenario): Promise<Answer> {
  const [{ features }, engine] = [pair, pair.target.name];
  const restated = restatedFor(features, scenario);
  // What such an engine does with a narrow write is worth seeing, even where the device asks for zeros.
  const merges = unmetFeatures(restated, features).includes('merge-only');
  const sent = merges ? withMerging(scenario) : restated;
  const obstacle = pair.obstacleTo(sent);
  if (obstacle !== undefined) return { engine, obstacle };
  const note = merges ? `${engine} always merges, and is judged as if the device asked for that.` : undefined;
  const trial = await pair.tryOne(sent);
  const model = trial.divergence && departureModelOf(pair.target);
  return { engine, note, trial, departures: model && explain(model, sent, trial.target) };
}

/** Asks the engines that are named, or else the usual ones and the built-in ones that the case speaks of. */
export async function askEngines(
  { scenario, expectations, finding }: Case,
  named: readonly string[] | undefined,
  timeoutMs: number,
): Promise<Answer[]> {
  const ofCase = [
    ...builtInEnginesOf(expectations),
    ...(finding ? [finding.target] : []).filter(isBuiltInEngine),
  ];
  const answers: Answer[] = [];
  for (const target of new Set(named ? ['reference', ...named] : [...USUAL_ENGINES, ...ofCase])) {
    const settings = { oracle: 'reference', target, strict: false, timeoutMs };
    const answer = await EnginePair.using(settings, (pair) => ask(pair, scenario));
    if (named && answer.obstacle) throw new InputError(answer.obstacle);
    answers.push(answer);
  }
  return answers;
}

function answerJson({ engine, obstacle, trial, departures, note }: Answer): object {
  if (!trial) return { engine, skipped: obstacle };
  const result = isFailure(trial.target) ? trial.target : { outcome: outcomeToJson(trial.target) };
  return { engine, ...result, divergence: trial.divergence, departures, note };
}

export function answersJson(scenario: Scenario, answers: readonly Answer[]): object {
  const taken = pathsOf(scenario);
  const paths = scenario.steps.flatMap((_, step) =>
    taken.at(step).map(({ id, outcome, refusal }) => ({ step, path: id, outcome: toJson(outcome), refusal })),
  );
  return { version: 1, scenario: scenarioToJson(scenario), engines: answers.map(answerJson), paths };
}
