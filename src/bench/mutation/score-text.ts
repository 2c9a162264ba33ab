import { median } from 'simple-statistics';
import type { Mutant } from '../../engines/mutants/mutant.js';
import { alignColumns, grouped, plural } from '../../host/text.js';
import type { Hunt, MutantScore } from './hunt.js';

const count = (value: number): string => grouped(Math.round(value));
const foundOf = (hunts: readonly Hunt[]): string =>
  `${hunts.filter(({ found }) => found).length}/${hunts.length}`;

/** A search that gave up counts as longer than any that did not. */
function medianAccesses(hunts: readonly Hunt[]): string {
  const middle = median(hunts.map(({ found, accesses }) => (found ? accesses : Infinity)));
  return Number.isFinite(middle) ? count(middle) : 'not found';
}

function row({ mutant, hunts, uniform }: MutantScore): string[] {
  const worst = (measure: (hunt: Hunt) => number | undefined): number =>
    Math.max(...hunts.map((hunt) => measure(hunt) ?? 0));
  return [
    mutant.name,
    mutant.area,
    foundOf(hunts),
    medianAccesses(hunts),
    count(worst(({ accesses }) => accesses)),
    worst(({ seconds }) => seconds).toFixed(2),
    `${worst(({ shrunk }) => shrunk?.steps)}, ${worst(({ shrunk }) => shrunk?.regions)}`,
    ...(uniform.length > 0 ? [foundOf(uniform), medianAccesses(uniform)] : ['-', '-']),
  ];
}

export const isAlwaysFound = (hunts: readonly Hunt[]): boolean => hunts.every(({ found }) => found);

const HEADER = [
  'mutant',
  'area',
  'found',
  'median accesses',
  'most',
  'most s',
  'most steps, regions',
  'uniform',
  'median accesses',
];

const always = (lists: readonly (readonly Hunt[])[]): string =>
  `${lists.filter(isAlwaysFound).length} of ${plural(lists.length, 'mutant')}`;

function modeLines(mode: string, scores: readonly MutantScore[], budget: number): string[] {
  if (scores.length === 0) return [];
  const compared = scores.map(({ uniform }) => uniform).filter((hunts) => hunts.length > 0);
  return [
    ...alignColumns([HEADER, ...scores.map(row)]),
    '',
    `Found on every seed within ${plural(budget, 'access')}, ${mode}: ${always(scores.map(({ hunts }) => hunts))}.`,
    ...(compared.length > 0
      ? [`With uniform generation, of those in the core rules: ${always(compared)}.`]
      : []),
    ...scores.flatMap(({ mutant: { name, strictOnly } }) =>
      strictOnly ? [`Only --strict is meant to see ${name}: ${strictOnly}.`] : [],
    ),
    '',
  ];
}

export function scoreText(scores: readonly MutantScore[], budget: number): string {
  const [strict, lenient] = [true, false].map((mode) => scores.filter((score) => score.strict === mode));
  return [
    ...modeLines('in the default mode', lenient ?? [], budget),
    ...modeLines('with --strict', strict ?? [], budget),
  ].join('\n');
}

const entryOf = ({ name, area, summary, base, strictOnly }: Mutant): Record<string, string | undefined> => ({
  name,
  area,
  summary,
  oracle: base ?? 'reference',
  strictOnly,
});

function listRow({ name, area, summary, base, strictOnly }: Mutant): string[] {
  const flag = base ? `--oracle ${base}` : strictOnly && '--strict';
  return [name, area, flag ? `${summary} [${flag}]` : summary];
}

export const listText = (mutants: readonly Mutant[]): string =>
  `${alignColumns(mutants.map(listRow)).join('\n')}\n`;

export const listJson = (mutants: readonly Mutant[]): object => ({
  version: 1,
  mutants: mutants.map(entryOf),
});

export function scoreJson(scores: readonly MutantScore[], accesses: number): object {
  return {
    version: 1,
    accesses,
    mutants: scores.map(({ mutant, ...hunts }) => ({ ...entryOf(mutant), ...hunts })),
  };
}
