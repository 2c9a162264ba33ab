import type { ChalkInstance } from 'chalk';
import { DEPARTURES } from '../../../oracles/qemu/departures.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { diverges } from '../../fuzz/pair/engine-pair.js';
import { traceSteps, type StepTrace } from '../../fuzz/compare/trace.js';
import { isFailure } from '../../engines/engine.js';
import { describeRegion } from '../../report/describe-region.js';
import { describeStep } from '../../report/describe-step.js';
import { engineLabels } from '../../report/engine-labels.js';
import { engineColumn, explain, type Evidence, type Explanation } from '../../report/explain.js';
import { columnLines, laneLines, section } from '../../report/finding-text.js';
import { laneDiagram, type EngineStep } from '../../report/lane-diagram.js';
import { plural, printable, wrap } from '../../host/text.js';
import { sameStepOutcome } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import { toJson } from '../../scenario/serialize.js';
import type { Answer } from './ask-engines.js';
import { pathLines, refusalLines } from './paths-text.js';
import { pathsOf, type Paths } from './paths.js';
import { refusalsUnder } from './refusals.js';

const MAX_REGIONS = 12;
const MAX_STEPS = 20;

/** Engines that did just the same share a column. */
function sidesAt(index: number, answers: readonly Answer[]): EngineStep[] {
  const sides: EngineStep[] = [];
  const labels = engineLabels(answers.map(({ engine }) => engine));
  for (const [i, answer] of answers.entries()) {
    const engine = labels[i] as string;
    const outcome =
      'trial' in answer && !isFailure(answer.trial.target) ? answer.trial.target.steps[index] : undefined;
    if (!outcome) continue;
    const alike = sides.find((side) => sameStepOutcome(side.outcome, outcome));
    if (alike) alike.engine += `, ${engine}`;
    else sides.push({ engine, outcome });
  }
  return sides;
}

function stepLines(
  trace: StepTrace,
  sides: readonly EngineStep[],
  label: string,
  paint: ChalkInstance,
): string[] {
  const lanes = laneDiagram(
    trace,
    sides.map(({ engine, outcome }) => ({ engine: engine.replace(/, .*/, ', ...'), outcome })),
  );
  return [
    '',
    ...section(label, [paint.bold(printable(describeStep(trace.step)))], paint),
    ...section(
      'Calls',
      columnLines(
        sides.map((side) => engineColumn(trace, side)),
        paint,
      ),
      paint,
    ),
    ...section('Bytes', lanes ? laneLines(lanes, paint) : [], paint),
  ];
}

/** The engines' faults, then those that only a path shows. qtest moves bytes as DMA does, so it adds none. */
function faultsOf(answers: readonly Answer[], { faults }: Paths): (Explanation & { step: number })[] {
  const ofEngines = answers.flatMap((answer) =>
    'trial' in answer && diverges(answer.trial) ? [{ label: answer.engine, evidence: answer.trial }] : [],
  );
  const told = ({
    label,
    evidence,
  }: {
    label: string;
    evidence: Evidence;
  }): Explanation & { step: number } => ({
    ...explain(evidence, { oracle: 'reference', target: label }),
    step: evidence.divergence.step,
  });
  const resultOf = ({ target, divergence: { step } }: Evidence): string =>
    isFailure(target)
      ? ''
      : JSON.stringify(toJson([step, target.steps[step]?.status, target.steps[step]?.calls]));
  const seen = new Set(ofEngines.map(({ evidence }) => resultOf(evidence)));
  const ofPaths = faults.flatMap(({ id, label, evidence }) => {
    if (id === 'qtest' || seen.has(resultOf(evidence))) return [];
    seen.add(resultOf(evidence));
    return [{ label: `QEMU's ${label}`, evidence }];
  });
  return [...ofEngines, ...ofPaths].map(told);
}

/** The known departures of QEMU behind what went wrong, gravest first. */
function causeLines(answers: readonly Answer[], { faults }: Paths): string[] {
  const ids = [...answers, ...faults].flatMap((told) => ('departures' in told && told.departures) || []);
  return DEPARTURES.filter(({ id }) => ids.includes(id)).flatMap(({ id, verdict, qemuFunction, releases }) =>
    wrap(`${id}: ${verdict}, in ${qemuFunction} of QEMU ${releases.join(', ')}`),
  );
}

const hazardLines = ({ hazards }: Paths): string[] =>
  DEPARTURES.filter(({ id }) => hazards.includes(id)).flatMap(({ id, title, releases }) =>
    wrap(
      `A real QEMU ${releases.join(' or ')} would not do as its model does here, because of ${id}: ${title}.`,
    ),
  );

function verdictLines(
  answers: readonly Answer[],
  paths: Paths,
  severalSteps: boolean,
  paint: ChalkInstance,
): string[] {
  const wrong = faultsOf(answers, paths);
  const accounts = wrong.flatMap(({ step, account, detail }) => [
    ...wrap(`${severalSteps ? `Step ${step}: ` : ''}${account}`),
    ...detail,
  ]);
  const rules = [...new Set(wrong.map(({ rule }) => rule))].flatMap((rule) => wrap(rule));
  const obstacles = answers.flatMap((answer) => ('obstacle' in answer ? [printable(answer.obstacle)] : []));
  return [
    '',
    ...section(
      'Wrong',
      wrong.length > 0 ? accounts : ['Nothing: every engine that ran keeps to the rules.'],
      paint,
    ),
    ...section('Rule', rules, paint),
    ...section('Cause', causeLines(answers, paths), paint),
    ...section('Beware', hazardLines(paths), paint),
    ...section(
      'Note',
      answers.flatMap((answer) => ('trial' in answer && answer.note ? [printable(answer.note)] : [])),
      paint,
    ),
    ...section('Not run', obstacles, paint),
  ];
}

/** How each engine handles each step. */
export function explainText(scenario: Scenario, answers: readonly Answer[], paint: ChalkInstance): string {
  const { title, description, source, cpuEndian, regions, steps } = scenario;
  const touched = new Set<string | undefined>();
  const body: string[] = [];
  const [taken, refusalAt] = [pathsOf(scenario), refusalsUnder(referenceRules, scenario)];
  let index = 0;
  let hidden = 0;
  for (const trace of traceSteps(scenario)) {
    const sides = sidesAt(index, answers);
    const divergesHere = answers.some(
      (answer) => 'trial' in answer && answer.trial.divergence?.step === index,
    );
    if (sides.length > 0 && (index < MAX_STEPS || divergesHere)) {
      body.push(...stepLines(trace, sides, steps.length > 1 ? `Step ${index}` : 'Step', paint));
      const paths = taken.at(index);
      body.push(...pathLines(trace, paths, sides, paint), ...refusalLines(paths, refusalAt(index), paint));
      for (const { place } of trace.pieces) touched.add(place.region?.name);
    } else hidden++;
    index++;
  }
  const shown = regions.filter(({ name }) => regions.length <= MAX_REGIONS || touched.has(name));
  const others = regions.length - shown.length;
  const map = shown.flatMap((region) =>
    wrap(printable(`${region.name}: ${describeRegion(region)}`)).map((line, i) =>
      i === 0 ? line : `  ${line}`,
    ),
  );
  const prose = (label: string, text = ''): string[] =>
    section(label, wrap(printable(text.replace(/\s+/g, ' '))), paint);
  return [
    ...(title === undefined ? [] : [paint.bold(printable(title))]),
    ...prose('About', description),
    ...prose('Source', source),
    ...section('Map', [...map, ...(others > 0 ? [`... ${plural(others, 'other region')}`] : [])], paint),
    ...section('CPU', [`${cpuEndian}-endian`], paint),
    ...body,
    ...(hidden > 0 ? ['', `  ... ${plural(hidden, 'other step')}`] : []),
    ...verdictLines(answers, taken, steps.length > 1, paint),
    '',
  ].join('\n');
}
