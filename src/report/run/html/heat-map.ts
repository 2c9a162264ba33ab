import { SIZE_RANGES } from '../../../fuzz/generate/declarations.js';
import type { SizeRule } from '../../../scenario/region.js';
import { table } from '../../html/table.js';
import { failedIn, panelsOf, type SweepCell, type SweepMatrix } from '../../sweep-matrix.js';
import { describeSizeRule } from '../../describe-region.js';
import { grouped, plural } from '../../../host/text.js';
import { html, markup, type Markup } from '../../html/markup.js';

const CELL = 15;
const MARGIN = 50;
const SIDE = MARGIN + CELL * SIZE_RANGES.length;
/** The upper bound of each shade's share of failing accesses. */
const SHADES = [0.1, 0.25, 0.5, 1];

const rangeName = (min: number, max: number): string => describeSizeRule({ min, max, unaligned: false });
const placeOf = ({ min, max }: SizeRule): number =>
  SIZE_RANGES.findIndex((range) => range[0] === min && range[1] === max);

function square(cell: SweepCell): Markup {
  const { valid, impl, accesses, failures } = cell;
  const failed = failedIn(cell);
  const shade = failed === 0 ? 0 : SHADES.findIndex((bound) => Math.min(1, failed / accesses) <= bound) + 1;
  const tip = [
    `valid ${rangeName(valid.min, valid.max)}, impl ${rangeName(impl.min, impl.max)}: ${grouped(failed)} of ${grouped(accesses)} fail`,
    ...failures.map(({ kind, count }) => `${kind} × ${grouped(count)}`),
  ];
  const [x, y] = [MARGIN + CELL * placeOf(impl), MARGIN + CELL * placeOf(valid)];
  return markup`<rect class="heat-${shade}" x="${x}" y="${y}" width="${CELL - 1}" height="${CELL - 1}"><title>${tip.join('\n')}</title></rect>`;
}

function panel([name, cells]: [string, SweepCell[]]): Markup {
  const labels = SIZE_RANGES.map(([min, max], i) => {
    const at = MARGIN + CELL * i + 11;
    return markup`<text x="${MARGIN - 4}" y="${at}" text-anchor="end">${rangeName(min, max)}</text><text transform="translate(${at} ${MARGIN - 4}) rotate(-90)">${rangeName(min, max)}</text>`;
  });
  const middle = (MARGIN + SIDE) / 2;
  return html`<figure>
    <figcaption><b>${name}</b></figcaption>
    <svg
      class="heat"
      viewBox="0 0 ${SIDE} ${SIDE}"
      role="img"
      aria-label="Failing accesses by valid and impl: ${name}"
    >
      <text x="${middle}" y="10" text-anchor="middle">impl</text>
      <text transform="translate(10 ${middle}) rotate(-90)" text-anchor="middle">valid</text>
      ${labels}${cells.map(square)}
    </svg>
  </figure>`;
}

/** Which declarations are safe on the target, and how badly the others fail. */
export function heatMap({ cells, kinds, complete }: SweepMatrix): Markup {
  const safe = cells.filter(({ failures }) => failures.length === 0).length;
  const legend = ['none', ...SHADES.map((bound) => `up to ${100 * bound}%`)].map(
    (label, shade) => html`<span class="swatch heat-${shade}"></span>${label} `,
  );
  const kindRows = kinds.map(({ id, title, count }) => {
    const declarations = cells.filter(({ failures }) => failures.some(({ kind }) => kind === id)).length;
    return [html`<code>${id}</code>`, title, declarations, count];
  });
  return html`<p>
      No access failed on ${grouped(safe)} of ${plural(cells.length, 'declaration')}.
      ${!complete && 'The sweep was cut short, and blank squares were not tried.'} Sizes are min..max. Point
      at a square for its failures.
    </p>
    <p class="dim">Accesses that fail: ${legend}</p>
    <div class="figures">${panelsOf(cells).map(panel)}</div>
    ${kinds.length > 0 && table(kindRows, ['Failure', 'Case', 'Declarations', 'Accesses'])}`;
}
