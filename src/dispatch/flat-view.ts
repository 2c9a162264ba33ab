import type { FlatRange } from './flat-range.js';
import { highHalf, isBelow, lowHalf } from './halves.js';
import type { MappedRange } from './types.js';

/** One address space, flattened, and searchable without BigInt. */
export class FlatView {
  /** How many ranges and holes there are. */
  readonly sectionCount: number;
  /** Where each of them begins, as pairs of halves. */
  private readonly boundaries: Int32Array;

  constructor(readonly ranges: readonly FlatRange[]) {
    const boundaries = new Int32Array(4 * ranges.length + 2);
    let used = 0;
    const begin = (address: bigint): void => {
      boundaries[used++] = highHalf(address);
      boundaries[used++] = lowHalf(address);
    };
    let end = 0n;
    for (const range of ranges) {
      if (range.start !== end) begin(end);
      begin(range.start);
      end = range.end;
    }
    if (end < 1n << 64n) begin(end);
    this.boundaries = boundaries;
    this.sectionCount = used >> 1;
  }

  /** The number of the range or hole that holds an address. */
  sectionAt(high: number, low: number): number {
    const { boundaries } = this;
    let from = 0;
    let to = this.sectionCount;
    while (to - from > 1) {
      const middle = (from + to) >>> 1;
      if (isBelow(high, low, boundaries[middle << 1] as number, boundaries[(middle << 1) + 1] as number))
        to = middle;
      else from = middle;
    }
    return from;
  }

  /** The ranges, with neighbours that continue one another joined. */
  describe(): MappedRange[] {
    const lines: MappedRange[] = [];
    for (const { start, end, leaf, offset, readonly } of this.ranges) {
      const previous = lines.at(-1);
      const continues =
        previous?.region === leaf.node &&
        previous.last + 1n === start &&
        previous.offset + (start - previous.start) === offset &&
        previous.readonly === readonly;
      if (continues) previous.last = end - 1n;
      else lines.push({ start, last: end - 1n, region: leaf.node, offset, readonly });
    }
    return lines;
  }
}
