import type { ChalkInstance } from 'chalk';
import { DEPARTURES } from '../../../oracles/qemu/departures.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { diverges } from '../../fuzz/pair/engine-pair.js';
import { Tracer } from '../../fuzz/compare/trace.js';
import { isFailure } from '../../engines/engine.js';
import { describeStep } from '../../report/describe-step.js';
import { engineLabels } from '../../report/engine-labels.js';
import { describeMap, engineColumn, explain, type Evidence, type Explanation } from '../../report/explain.js';
import { callSections, regionLines, sections } from '../../report/finding-text.js';
import { laneDiagram, type EngineStep } from '../../report/lane-diagram.js';
import { plural, printable, wrap } from '../../host/text.js';
import { sameStepOutcome } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import { toJson } from '../../scenario/serialize.js';
import type { Answer } from './ask-engines.js';
import { pathLines, refusalLines } from './paths-text.js';
import { pathsOf, type Paths } from './paths.js';
import { refusalsUnder } from './refusals.js';

const MAX_STEPS = 20;

/** Engines that did just the same share a column. */
function sidesAt(index: number, answers: readonly Answer[]): EngineStep[] {
  const sides: EngineStep[] = [];
  const labels = engineLabels(answers.map(({ engine }) => engine));
  for (const [i, { trial }] of answers.entries()) {
    const engine = labels[i] as string;
    const outcome = trial && !isFailure(trial.target) && trial.target.steps[index];
    if (!outcome) continue;
    const alike = sides.find((side) => sameStepOutcome(side.outcome, outcome));
    if (alike) alike.engine += `, ${engine}`;
    else sides.push({ engine, outcome });
  }
  return sides;
}

function resultOf({ target, divergence: { step } }: Evidence): string {
  if (isFailure(target)) return '';
  return JSON.stringify(toJson([step, target.steps[step]?.status, target.steps[step]?.calls]));
}

/** The engines' faults, then those that only a path shows. qtest moves bytes as DMA does, so it adds none. */
function faultsOf(answers: readonly Answer[], paths: Paths): (Explanation & { step: number })[] {
  const faults = answers.flatMap(({ engine, trial }): [string, Evidence][] =>
    trial && diverges(trial) ? [[engine, trial]] : [],
  );
  for (const { id, label, evidence } of paths.faults)
    if (id !== 'qtest' && !faults.some(([, other]) => resultOf(other) === resultOf(evidence)))
      faults.push([`QEMU's ${label}`, evidence]);
  return faults.map(([target, evidence]) => ({
    ...explain(evidence, { oracle: 'reference', target }),
    step: evidence.divergence.step,
  }));
}

function verdictSections(
  answers: readonly Answer[],
  paths: Paths,
  numbered: boolean,
): Record<string, string[]> {
  const wrong = faultsOf(answers, paths);
  const accounts = wrong.flatMap(({ step, account, detail }) => [
    ...wrap(`${numbered ? `Step ${step}: ` : ''}${account}`),
    ...detail,
  ]);
  const causes = [...answers, ...paths.faults].flatMap(({ departures }) => departures ?? []);
  return {
    Wrong: wrong.length > 0 ? accounts : ['Nothing: every engine that ran keeps to the rules.'],
    Rule: [...new Set(wrong.map(({ rule }) => rule))].flatMap((rule) => wrap(rule)),
    Cause: DEPARTURES.filter(({ id }) => causes.includes(id)).flatMap(
      ({ id, verdict, qemuFunction, releases }) =>
        wrap(`${id}: ${verdict}, in ${qemuFunction} of QEMU ${releases.join(', ')}`),
    ),
    Beware: DEPARTURES.filter(({ id }) => paths.hazards.includes(id)).flatMap(({ id, title, releases }) =>
      wrap(
        `A real QEMU ${releases.join(' or ')} would not do as its model does here, because of ${id}: ${title}.`,
      ),
    ),
    Note: answers.flatMap(({ note }) => note ?? []).map(printable),
    'Not run': answers.flatMap(({ obstacle }) => obstacle ?? []).map(printable),
  };
}

const prose = (text = ''): string[] => wrap(printable(text.replace(/\s+/g, ' ')));

/** How each engine handles each step. */
export function explainText(scenario: Scenario, answers: readonly Answer[], paint: ChalkInstance): string {
  const { title, description, source, cpuEndian, steps } = scenario;
  const [paths, refusalAt] = [pathsOf(scenario), refusalsUnder(referenceRules, scenario)];
  const touched = new Set<string | undefined>();
  const shown: string[][] = [];
  const tracer = new Tracer(scenario);
  for (const [index, step] of steps.entries()) {
    const [trace, sides] = [tracer.trace(index), sidesAt(index, answers)];
    const divergesHere = answers.some(({ trial }) => trial?.divergence?.step === index);
    if (sides.length === 0 || (index >= MAX_STEPS && !divergesHere)) continue;
    const taken = paths.at(index);
    const columns = sides.map((side) => engineColumn(trace, side));
    const shortNamed = sides.map((side) => ({ ...side, engine: side.engine.replace(/, .*/, ', ...') }));
    const parts = {
      [steps.length > 1 ? `Step ${index}` : 'Step']: [paint.bold(printable(describeStep(step)))],
      ...callSections({ columns, lanes: laneDiagram(trace, shortNamed) }, paint),
      'In QEMU': pathLines(trace, taken, sides, paint),
      Refused: refusalLines(taken, refusalAt(index)),
    };
    shown.push(['', ...sections(parts, paint)]);
    for (const { place } of trace.pieces) touched.add(place.region?.name);
  }
  const hidden = steps.length - shown.length;
  const head = {
    About: prose(description),
    Source: prose(source),
    Map: regionLines(describeMap(scenario, touched)),
    CPU: [`${cpuEndian}-endian`],
  };
  return [
    ...(title === undefined ? [] : [paint.bold(printable(title))]),
    ...sections(head, paint),
    ...shown.flat(),
    ...(hidden > 0 ? ['', `  ... ${plural(hidden, 'other step')}`] : []),
    '',
    ...sections(verdictSections(answers, paths, steps.length > 1), paint),
    '',
  ].join('\n');
}
