import { grouped } from '../../host/text.js';
import { markup, type Content, type Markup } from './markup.js';

/** A column of numbers is aligned to the right. */
export function table(rows: readonly (readonly Content[])[], headings?: readonly string[]): Markup {
  const kind = (cell: Content): Content => typeof cell === 'number' && markup` class="number"`;
  const cellOf = (cell: Content): Markup =>
    markup`<td${kind(cell)}>${typeof cell === 'number' ? grouped(cell) : cell}</td>`;
  const head = headings?.map((heading, i) => markup`<th${kind(rows[0]?.[i])}>${heading}</th>`);
  const body = rows.map((row) => markup`<tr>${row.map(cellOf)}</tr>\n`);
  return markup`<table>${head && markup`<thead><tr>${head}</tr></thead>`}${body}</table>`;
}
