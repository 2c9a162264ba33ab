import type { ChalkInstance } from 'chalk';
import type { EngineColumn, Explanation, MapAccount } from './explain.js';
import type { LaneDiagram } from './lane-diagram.js';
import { alignColumns, plural, wrap } from '../host/text.js';

const LABEL_WIDTH = 8;

/** Engines side by side: a row for each call, then the results. */
export function columnLines(columns: readonly EngineColumn[], paint: ChalkInstance): string[] {
  const callRows = Math.max(1, ...columns.map(({ calls }) => calls.length));
  const cell = ({ calls }: EngineColumn, row: number): string => {
    const call = calls[row];
    if (!call) return row === 0 ? 'no call' : '';
    return call.fault ? `${call.text} (illegal)` : call.text;
  };
  const [header = '', ...rows] = alignColumns(
    [
      columns.map(({ engine }) => engine),
      ...Array.from({ length: callRows }, (_, row) => columns.map((column) => cell(column, row))),
      columns.map(({ result }) => `=> ${result}`),
    ],
    '    ',
  );
  return [paint.bold(header), ...rows.map((row) => row.replaceAll('(illegal)', paint.red('(illegal)')))];
}

function laneLines({ addresses, inAccess, differs, rows }: LaneDiagram, paint: ChalkInstance): string[] {
  const labels = alignColumns(
    [['', 'address'], ...rows.map(({ engine = '', label }) => [engine, label]), ['', 'differs']],
    ' ',
  );
  const width = Math.max(...labels.map(({ length }) => length));
  const line = (row: number, cells: readonly string[]): string =>
    `${labels[row]?.padEnd(width)}  ${cells.join(' ')}`.trimEnd();
  const tint = (cell: string, i: number): string =>
    cell === '' ? '  ' : (differs[i] ? paint.red : inAccess[i] ? paint : paint.dim)(cell);
  const marks = differs.map((marked, i) => tint(marked ? '^^' : '', i));
  return [
    paint.dim(line(0, addresses)),
    ...rows.map(({ cells }, row) =>
      line(row + 1, row === 0 ? cells.map((cell) => cell.padEnd(2)) : cells.map(tint)),
    ),
    ...(differs.includes(true) ? [line(rows.length + 1, marks)] : []),
  ];
}

export function section(label: string, lines: readonly string[], paint: ChalkInstance): string[] {
  return lines.map(
    (line, i) => `  ${i === 0 ? paint.cyan(label.padEnd(LABEL_WIDTH)) : ' '.repeat(LABEL_WIDTH)}${line}`,
  );
}

/** A section for each label that has any lines. */
export const sections = (parts: Record<string, readonly string[]>, paint: ChalkInstance): string[] =>
  Object.entries(parts).flatMap(([label, lines]) => section(label, lines, paint));

export function regionLines({ regions, regionsLeftOut }: MapAccount): string[] {
  const lines = regions.flatMap(({ name, text }) =>
    wrap(`${name}: ${text}`).map((line, i) => (i === 0 ? line : `  ${line}`)),
  );
  return regionsLeftOut > 0 ? [...lines, `... ${plural(regionsLeftOut, 'other region')}`] : lines;
}

/** The sections that show what the engines did in one step. */
export const callSections = (
  { columns, lanes }: Pick<Explanation, 'columns' | 'lanes'>,
  paint: ChalkInstance,
): Record<string, string[]> => ({
  Calls: columns.length > 0 ? columnLines(columns, paint) : [],
  Bytes: lanes ? laneLines(lanes, paint) : [],
});

export interface FindingNotes {
  /** After the title: the signature and count, or the file. */
  subtitle?: string;
  replay?: string;
}

/** A finding as a bug report, for a terminal. */
export function findingText(
  explanation: Explanation,
  { subtitle, replay }: FindingNotes,
  paint: ChalkInstance,
): string {
  const { title, steps, cpuEndian, heading, account, detail, rule } = explanation;
  const stepLines = steps.map(({ number, text }) =>
    steps.length === 1 && number === 0 ? text : `${number}: ${text}`,
  );
  const parts = {
    Map: regionLines(explanation),
    CPU: cpuEndian === 'big' ? ['big-endian'] : [],
    [steps.length > 1 ? 'Steps' : 'Step']: stepLines,
    ...callSections(explanation, paint),
    [heading]: [...wrap(account), ...detail.map((line) => paint.dim(`| ${line}`))],
    Rule: wrap(rule),
    Replay: replay ? [replay] : [],
  };
  const head = `${paint.bold.red(explanation.class)}: ${paint.bold(title)}${subtitle ? paint.dim(`  [${subtitle}]`) : ''}`;
  return [head, ...sections(parts, paint), ''].join('\n');
}
