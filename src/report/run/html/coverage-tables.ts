import type { CoverageSummary, Share, TableSummary } from '../../../fuzz/coverage/summary.js';
import { grouped } from '../../../host/text.js';
import { table } from '../../html/table.js';
import { describeShare } from '../run-report.js';
import { html, markup, type Markup } from '../../html/markup.js';

const HEADINGS: Record<string, string> = {
  transactions: 'Transactions at a device',
  landings: 'Where steps land',
};

function shareRow(label: string, { reached, reachable }: Share): Markup {
  const bar =
    reachable !== undefined &&
    html`<div class="bar"><div style="width: ${((100 * reached) / reachable).toFixed(1)}%"></div></div>`;
  return html`<tr>
    <td>${label}</td>
    <td>${bar}</td>
    <td class="number dim">${grouped(reached)}${reachable !== undefined && `/${grouped(reachable)}`}</td>
  </tr>`;
}

function missedList({ missed }: TableSummary): Markup {
  const names = Object.keys(missed[0] ?? {}).reverse();
  const rows = missed.map((point) => names.map((name) => String(point[name])));
  return html`<details>
    <summary>Some cells that were not reached</summary>
    ${table(rows, names)}
  </details>`;
}

function dimensionTable({ name, values }: TableSummary['dimensions'][number]): Markup {
  const rows = values.map((share) => shareRow(share.value, share));
  return markup`<div><table><thead><tr><th colspan="3">${name}</th></tr></thead>${rows}</table></div>`;
}

export function coverageTables({ tables }: CoverageSummary): Markup {
  const parts = tables.map(
    (summary) =>
      html`<h3>${HEADINGS[summary.name]}: ${describeShare(summary)}</h3>
        <div class="dimensions">${summary.dimensions.map(dimensionTable)}</div>
        ${summary.missed.length > 0 && missedList(summary)}`,
  );
  return html`<p class="dim">
      A cell is one value of each dimension. One scenario in 32 is measured, and all that diverge, so the run
      reached at least these.
    </p>
    ${parts}`;
}
