import type { MappedRange } from '../dispatch/index.js';
import { hex } from '../scenario/bytes.js';
import type { Region, RegionKind } from '../scenario/region.js';
import type { Scenario } from '../scenario/scenario.js';
import { flatViewOf } from '../engines/fast/run-fast.js';
import { alignColumns, printable } from '../host/text.js';

export interface MapLine extends Omit<MappedRange, 'region'> {
  region: string;
  kind: RegionKind;
}

export type RegionRange = Omit<MappedRange, 'region'> & { region: Region };

/** What shows at each address before the first step. */
export function regionRanges(scenario: Scenario, space?: string): RegionRange[] {
  const named = new Map(scenario.regions.map((region) => [region.name, region]));
  return flatViewOf(scenario, space).map((range) => ({
    ...range,
    region: named.get(range.region.name) as Region,
  }));
}

/** The same by name. Only RAM counts as read-only. */
export function mapLines(scenario: Scenario, space?: string): MapLine[] {
  return regionRanges(scenario, space).map(
    ({ start, last, region: { name, kind }, offset, readonly, mask }) => {
      return { start, last, region: name, kind, offset, readonly: readonly && kind === 'ram', mask };
    },
  );
}

const wide = (address: bigint): string => address.toString(16).padStart(16, '0');

export function flatViewText(lines: readonly MapLine[]): string {
  const rows = lines.map(({ start, last, region, kind, offset, readonly, mask }) => [
    `${wide(start)}-${wide(last)}`,
    mask === undefined ? `${kind}${readonly ? ', read-only' : ''}` : `mirror, mask ${hex(mask)}`,
    `${printable(region)}${offset === 0n ? '' : ` @${hex(offset)}`}`,
  ]);
  return `${alignColumns(rows).join('\n') || 'nothing is mapped'}\n`;
}
