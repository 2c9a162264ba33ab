import type { Finding } from '../../../fuzz/pair/finding.js';
import type { EngineColumn, Explanation } from '../../explain.js';
import type { LaneDiagram } from '../../lane-diagram.js';
import { plural } from '../../../host/text.js';
import { html, markup, type Content, type Markup } from '../../html/markup.js';
import { entry } from './entry.js';
import { memoryMap } from './memory-map.js';

function laneTable({ addresses, inAccess, differs, rows }: LaneDiagram): Markup {
  const kindOf = (cell: string, column: number, row: number): string => {
    if (cell === '') return '';
    if (row > 0 && differs[column]) return 'byte bad';
    return row === 0 || inAccess[column] ? 'byte' : 'byte outside';
  };
  const body = rows.map(
    ({ engine, label, cells }, row) =>
      html`<tr class="${engine !== undefined && 'first'}">
        <th>${engine}</th>
        <th class="dim">${label}</th>
        ${cells.map((cell, column) => html`<td class="${kindOf(cell, column, row)}">${cell}</td>`)}
      </tr>`,
  );
  const ruler = (label: string, cells: readonly string[]): Markup =>
    html`<tr class="dim">
      <th></th>
      <th>${label}</th>
      ${cells.map((cell) => html`<td>${cell}</td>`)}
    </tr>`;
  const marks = differs.map((marked) => (marked ? '^^' : ''));
  return html`<table class="lanes mono">
    ${ruler('address', addresses)}${body}${differs.includes(true) && ruler('differs', marks)}
  </table>`;
}

function callColumn({ engine, calls, result }: EngineColumn): Markup {
  const lines = calls.map(
    ({ text, fault }) => html`<div>${text} ${fault && html`<span class="badge bad">${fault}</span>`}</div>`,
  );
  return html`<div class="mono">
    <b>${engine}</b>${lines.length > 0 ? lines : html`<div>no call</div>`}
    <div>=&gt; ${result}</div>
  </div>`;
}

/** A scenario's finding as a bug report. */
export function scenarioEntries(explanation: Explanation, { scenario, divergence }: Finding): Content {
  const { regions, regionsLeftOut, steps, columns, lanes, detail } = explanation;
  const declarations = regions.map(({ name, text }) => html`<div class="mono"><b>${name}</b>: ${text}</div>`);
  const stepLines = steps.map(
    ({ number, text }) => html`<div class="mono">${steps.length > 1 && `${number}: `}${text}</div>`,
  );
  return [
    entry(explanation.heading, [
      explanation.account,
      detail.length > 0 && markup`<pre class="dim">${detail.join('\n')}</pre>`,
    ]),
    entry('Rule', explanation.rule),
    entry('Regions', [declarations, regionsLeftOut > 0 && plural(regionsLeftOut, 'other region')]),
    entry('Memory map', memoryMap(scenario, scenario.steps[divergence.step])),
    entry('CPU', explanation.cpuEndian === 'big' && 'big-endian'),
    entry(steps.length > 1 ? 'Steps' : 'Step', stepLines),
    entry('Calls', columns.length > 0 && html`<div class="calls">${columns.map(callColumn)}</div>`),
    entry('Bytes', lanes && laneTable(lanes)),
  ];
}
