import type { ChalkInstance } from 'chalk';
import { largestOf, smallestOf } from '../../../oracles/reference/reference-rules.js';
import { groupBy } from '../../host/group-by.js';
import { describeSizeRule } from '../../report/describe-region.js';
import { describeStep } from '../../report/describe-step.js';
import { alignColumns, grouped, plural, printable, wrap } from '../../host/text.js';
import { parseScenario } from '../../scenario/parse.js';
import type { DeviceRegion, SizeRule } from '../../scenario/region.js';
import {
  panelsOf,
  SWEEP_PATHS,
  type FailureKind,
  type SweepCell,
  type SweepMatrix,
  type SweepPath,
} from '../../report/sweep-matrix.js';

const SAFE = '.';
const NOT_SWEPT = '?';
const LABELS_IN_A_ROW = 4;

const LETTERS: Record<string, string> = {
  'above-valid-max': 'X',
  'below-valid-min': 'M',
  'buffer-cut': 'B',
  device: 'D',
  'leaves-hole': 'E',
  narrow: 'N',
  'past-end': 'E',
  pieces: 'P',
  split: 'S',
  swapped: 'O',
  unaligned: 'U',
  'unaligned-refused': 'R',
};

const REACHES: Record<SweepMatrix['reach'], string> = {
  start: "at the region's start only",
  end: "from the region's start to its end",
  'past-end': "from the region's start to past its end",
};

function markOf({ class: findingClass, cause }: FailureKind): string {
  if (findingClass === 'crash' || findingClass === 'hang') return '!';
  const letter = LETTERS[cause] ?? 'Z';
  return findingClass === 'extra-bytes' || findingClass === 'calls' ? letter.toLowerCase() : letter;
}

/** A capital hides its own small letter. */
function marksOf({ failures }: SweepCell, kinds: ReadonlyMap<string, FailureKind>): string {
  const marks = new Set(failures.map(({ kind }) => markOf(kinds.get(kind) as FailureKind)));
  const shown = [...marks].filter((mark) => mark === mark.toUpperCase() || !marks.has(mark.toUpperCase()));
  return shown.sort().join('') || SAFE;
}

/** Such as `1..4`, whatever the alignment. */
export const sizesOf = (rule: SizeRule): string => describeSizeRule({ ...rule, unaligned: false });
const spelledOut = (rule: SizeRule): string => `${smallestOf(rule)}..${largestOf(rule)}`;

/** `valid` down and `impl` across. Rows that are alike are joined, and a column that only respells another is left out. */
function panelRows(cells: readonly SweepCell[], kinds: ReadonlyMap<string, FailureKind>): string[][] {
  const marks = new Map(
    cells.map((cell) => [`${sizesOf(cell.valid)} ${sizesOf(cell.impl)}`, marksOf(cell, kinds)]),
  );
  const at = (valid: string, impl: string): string => marks.get(`${valid} ${impl}`) ?? NOT_SWEPT;
  const valids = [...new Set(cells.map(({ valid }) => sizesOf(valid)))];
  const impls = [...new Map(cells.map(({ impl }) => [sizesOf(impl), spelledOut(impl)]))]
    .filter(([impl, full]) => impl === full || valids.some((valid) => at(valid, impl) !== at(valid, full)))
    .map(([impl]) => impl);
  const rows: { labels: string[]; marks: string[] }[] = [];
  for (const valid of valids) {
    const row = impls.map((impl) => at(valid, impl));
    const twin = rows.find(
      (other) => other.labels.length < LABELS_IN_A_ROW && other.marks.join() === row.join(),
    );
    if (twin) twin.labels.push(valid);
    else rows.push({ labels: [valid], marks: row });
  }
  return [['valid \\ impl', ...impls], ...rows.map((row) => [row.labels.join(', '), ...row.marks])];
}

function exampleOf({ example }: FailureKind): string {
  const { regions, steps, cpuEndian } = parseScenario(example);
  const { valid, impl, endianness, narrowWrite } = regions.at(-1) as DeviceRegion;
  return [
    `valid ${describeSizeRule(valid)}`,
    `impl ${describeSizeRule(impl)}`,
    ...(endianness === 'native' ? [] : [`${endianness}-endian`]),
    ...(narrowWrite === 'merge' ? ['merge'] : []),
    ...(cpuEndian === 'big' ? ['big CPU'] : []),
    steps.length === 1 ? steps.map(describeStep).join() : plural(steps.length, 'step'),
  ].join(', ');
}

function pathsText(paths: readonly SweepPath[]): string {
  const anyPage = paths.includes('cpu') && paths.includes('cpu-subpage');
  const named = paths.map((path) => (anyPage && path.startsWith('cpu') ? 'a guest CPU' : SWEEP_PATHS[path]));
  return [...new Set(named)].join('; ');
}

function legend({ kinds, cells, target }: SweepMatrix, paint: ChalkInstance): string[] {
  // A read and a write that fail alike share an entry.
  const lines = [...groupBy(kinds, (kind) => `${kind.class} ${kind.cause}`).values()].flatMap((alike) => {
    const [kind] = alike;
    const title = alike.length > 1 ? kind.title.replace('a read', 'a read or write') : kind.title;
    const affected = cells.filter(({ failures }) =>
      failures.some((failure) => alike.some(({ id }) => id === failure.kind)),
    );
    const paths = [...new Set(alike.flatMap((other) => other.paths ?? []))].sort();
    const { engine = target } = kind;
    return [
      `  ${paint.bold.red(markOf(kind))}  ${kind.class}: ${title} (${plural(affected.length, 'declaration')})`,
      ...(paths.length > 0 ? [`       shows from ${pathsText(paths)}`] : []),
      paint.dim(`       ${exampleOf(kind)}${engine === target ? '' : `, on ${engine}`}`),
    ];
  });
  const key = `"${SAFE}" is safe. A small letter means only that other bytes were touched or other calls made.`;
  return [
    key,
    'An impl that is not shown behaves as if spelled out: min 1, and max the larger of 4 and min.',
    ...lines,
  ];
}

function summary(matrix: SweepMatrix): string[] {
  const { accesses, variants, seconds, complete, reach } = matrix;
  const verdicts = byPath(matrix).map(({ heading, cells }) => {
    const safe = cells.filter(({ failures }) => failures.length === 0).length;
    const nearly = cells.filter(({ failures }) => !failures.some(({ permitted }) => permitted)).length - safe;
    return [
      `Safe on ${printable(matrix.target)}${heading}, against ${printable(matrix.oracle)}:`,
      `${grouped(safe)} of ${plural(cells.length, 'declaration')}.`,
      ...(nearly > 0
        ? [`Another ${nearly} fail only on accesses that valid refuses or that run past the region's end.`]
        : []),
    ].join(' ');
  });
  const extent = `Compared ${plural(accesses, 'access')} ${REACHES[reach]}, in ${plural(variants.length, 'variant')}`;
  return [
    ...(complete ? [] : ['Cut short.']),
    ...verdicts,
    `${extent} of byte order and narrowWrite, in ${seconds.toFixed(1)} s.`,
  ].flatMap((line) => wrap(line));
}

const showsOn = (group: readonly SweepPath[], { paths = [] }: { paths?: SweepPath[] } = {}): boolean =>
  paths.some((path) => group.includes(path));

/** The matrix once for each path. Both ways of a guest CPU share one, since a device's size is seldom a choice. */
function byPath({ paths, cells }: SweepMatrix): { heading: string; cells: SweepCell[] }[] {
  if (!paths) return [{ heading: '', cells }];
  const groups = ['cpu', 'api', 'dma'].map((first) => paths.filter((path) => path.startsWith(first)));
  return groups
    .filter((group) => group.length > 0)
    .map((group) => ({
      heading: `, from ${pathsText(group)}`,
      cells: cells.map((cell) => ({
        ...cell,
        failures: cell.failures
          .filter((failure) => showsOn(group, failure))
          .map((failure) =>
            showsOn(group, failure.permitted) ? failure : { ...failure, permitted: undefined },
          ),
      })),
    }));
}

/** A sweep for a terminal: a panel for each kind of alignment, then what the letters mean. */
export function matrixText(matrix: SweepMatrix, paint: ChalkInstance): string {
  const kinds = new Map(matrix.kinds.map((kind) => [kind.id, kind]));
  const panels = byPath(matrix).flatMap((part) =>
    panelsOf(part.cells).flatMap(([title, cells]) => {
      if (cells.length === 0) return [];
      const [header, ...rows] = alignColumns(panelRows(cells, kinds));
      const tinted = rows.map(
        (row) => `  ${row.replace(/(?<= {2})[A-Z!][A-Za-z!]*/g, (marks) => paint.red(marks))}`,
      );
      return [paint.bold(title + part.heading), paint.cyan(`  ${header}`), ...tinted, ''];
    }),
  );
  return [...panels, ...legend(matrix, paint), '', ...summary(matrix), ''].join('\n');
}
