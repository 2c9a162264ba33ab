import { alignColumns, plural, printable } from '../../host/text.js';
import { hex } from '../../scenario/bytes.js';
import { present } from '../wording.js';
import type { Skipped } from './report-lines.js';
import type { LoggedCall, TraceVerdict } from './trace-log.js';

const MAX_LISTED = 20;
const SHOWN_CHARS = 60;

/** A headline, and under it a line for each of the first items. */
function listing<Item>(headline: string, items: readonly Item[], lineOf: (item: Item) => string): string {
  const more =
    items.length > MAX_LISTED && `... and ${items.length - MAX_LISTED} more; --json lists them all`;
  return `${present(headline, ...items.slice(0, MAX_LISTED).map(lineOf), more)
    .map(printable)
    .join('\n  ')}\n`;
}

export function skippedText(skipped: readonly Skipped[]): string {
  if (skipped.length === 0) return '';
  return listing(`Skipped ${plural(skipped.length, 'line')}:`, skipped, ({ place, text, reason }) => {
    const brief = text.trim();
    return `${place}: ${reason}: ${brief.slice(0, SHOWN_CHARS)}${brief.length > SHOWN_CHARS ? '...' : ''}`;
  });
}

export function verdictText({ region, checked, illegal }: TraceVerdict): string {
  return listing(
    `${region}: ${plural(illegal.length, 'illegal call')} of ${checked}${illegal.length > 0 ? ':' : '.'}`,
    illegal,
    ({ place, op, size, addr, fault }) =>
      `${place}: ${op} of ${plural(size, 'byte')} at ${hex(addr)}: ${fault}`,
  );
}

/** Each traced region, with how often it was called and in what sizes. */
export function tracedRegionsText(calls: readonly LoggedCall[]): string {
  const regions = new Map<string, { count: number; sizes: Set<number> }>();
  for (const { region, size } of calls) {
    const { count, sizes } = regions.get(region) ?? { count: 0, sizes: new Set<number>() };
    regions.set(region, { count: count + 1, sizes: sizes.add(size) });
  }
  const rows = Array.from(regions, ([name, { count, sizes }]) => [
    `  ${printable(name)}`,
    plural(count, 'call'),
    `sizes ${[...sizes].sort((a, b) => a - b).join(', ')}`,
  ]);
  return alignColumns(rows).join('\n');
}
