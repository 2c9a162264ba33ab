import { existsSync, statSync } from 'node:fs';
import { html, markup, type Markup } from '../report/html/markup.js';
import { htmlPage, requireOwnPage } from '../report/html/page.js';
import { table } from '../report/html/table.js';
import { InputError } from '../scenario/errors.js';
import { benchTable, formatTime, remarks, TABLE_NOTE } from './bench-text.js';
import type { BenchReport } from './bench.js';
import { CONTENDER_NAMES, type ContenderName } from './contender.js';
import type { WorkloadResult } from './measure.js';

const TITLE = 'mmiofuzz benchmark';
const WIDTH = 860;
const LABEL_WIDTH = 130;
const ROW_HEIGHT = 26;
const TICKS = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500];
const SHAPES = [
  'M0-6V6',
  'M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0',
  'M-4-4h8v8h-8z',
  'M0-6l5 10h-10z',
  'M0-6l5 6l-5 6l-5-6z',
  'M0 6l5-10h-10z',
];

const STYLES = markup`
.ratios { width: 100%; max-width: ${WIDTH}px; }
.ratios text { fill: currentColor; font-size: 12px; }
.ratios .grid { stroke: var(--grid); }`;

/** A logarithmic scale: equal distances are equal ratios. */
function xOf(ratio: number): number {
  const [least, most] = [TICKS[0] as number, TICKS.at(-1) as number];
  const fraction = Math.log(Math.min(most, Math.max(least, ratio)) / least) / Math.log(most / least);
  return Math.round(LABEL_WIDTH + fraction * (WIDTH - LABEL_WIDTH - 20));
}

function mark(series: number, x: number, y: number, title: string): Markup {
  const colour = `var(--series-${series + 1})`;
  return markup`<path d="${SHAPES[series]}" transform="translate(${x} ${y})" fill="${colour}" stroke="${colour}" stroke-width="2"><title>${title}</title></path>`;
}

function chartRow({ name, timings }: WorkloadResult, shown: readonly ContenderName[], y: number): Markup {
  const marks = shown.map((contender, series) => {
    const { overFloor, ns } = timings[contender] ?? {};
    if (!overFloor || !ns) return false;
    const title = `${contender}: ${overFloor.median} times the floor, ${formatTime(ns.median)}`;
    return markup`<path d="M${xOf(overFloor.low)} ${y}H${xOf(overFloor.high)}" stroke="var(--series-${series + 1})"/>${mark(series, xOf(overFloor.median), y, title)}`;
  });
  return markup`<text x="0" y="${y + 4}">${name.slice(-20)}</text><path class="grid" d="M${LABEL_WIDTH} ${y}H${WIDTH - 20}"/>${marks}`;
}

function chart(results: readonly WorkloadResult[]): Markup {
  const bottom = (results.length + 2) * ROW_HEIGHT;
  const shown = CONTENDER_NAMES.filter((name) => results.some(({ timings }) => timings[name]));
  const legend = shown.map(
    (name, i) =>
      markup`${mark(i, LABEL_WIDTH + 110 * i, 12, name)}<text x="${LABEL_WIDTH + 110 * i + 12}" y="16">${name}</text>`,
  );
  const axis = TICKS.map(
    (tick) =>
      markup`<path class="grid" d="M${xOf(tick)} ${1.5 * ROW_HEIGHT}V${bottom - 10}"/><text x="${xOf(tick)}" y="${bottom + 6}" text-anchor="middle">${tick}×</text>`,
  );
  const rows = results.map((result, i) => chartRow(result, shown, (i + 2) * ROW_HEIGHT));
  return markup`<svg class="ratios" viewBox="0 0 ${WIDTH} ${bottom + 14}" role="img" aria-label="Time of each contender as a multiple of the floor">${legend}${axis}${rows}</svg>`;
}

/** Refuses a path that holds anything but an earlier page of the benchmark. */
export function checkPageIsOurs(path: string): void {
  if (existsSync(path) && statSync(path).isDirectory())
    throw new InputError(`${path}: is a folder, and --html needs the name of a file`);
  requireOwnPage(path, TITLE, 'bench');
}

export function benchHtml(report: BenchReport): string {
  const [header, ...rows] = benchTable(report.workloads);
  return htmlPage({
    title: TITLE,
    intro: remarks(report).map((line) => html`<p>${line}</p>`),
    styles: STYLES,
    sections: [
      {
        id: 'chart',
        heading: 'Time as a multiple of the floor (further left is faster)',
        body: chart(report.workloads),
      },
      { id: 'table', heading: 'Figures', body: [table(rows, header), html`<p>${TABLE_NOTE}</p>`] },
    ],
  });
}
