import { ADDRESS_SPACE_SIZE, larger, smaller } from '../../scenario/bytes.js';
import type { Region, RegionKind, Span } from '../../scenario/region.js';
import { FreeSpace } from './free-space.js';
import { grainOf, type Swarm } from './swarm.js';
import { alignDown, alignUp, clampAddress, PAGE_BYTES, randomBits } from './values.js';

const SMALL_SIZES = [1n, 2n, 3n, 4n, 4n, 6n, 8n, 8n, 12n, 16n, 16n, 16n, 21n, 24n, 32n, 32n, 40n, 64n];
const LARGE_SIZES = [
  0x1000n,
  0x1008n,
  0x2010n,
  0x10020n,
  (1n << 31n) + 16n,
  (1n << 32n) + 24n,
  5n << 32n,
  (1n << 53n) + 32n,
  1n << 63n,
  ADDRESS_SPACE_SIZE,
];
/** Sizes in pages, or in granules where those are larger. */
const GRAIN_COUNTS = [1n, 1n, 1n, 2n, 2n, 3n, 4n, 5n];
/** These have arithmetic on offsets or pages of their own. */
const NEED_LARGE_REGIONS = ['dirty', 'ioeventfd', 'coalesced'] as const;
/** How often a small region gets extra room: for children, for pages, or to be worth a shortcut. */
const ROOMY_RATES: Partial<Record<RegionKind, number>> = { container: 1, iommu: 1, ram: 0.6 };
/** Bits that a lookup may forget. In a smaller space they wrap round. */
const TWIN_BITS = [32, 33, 53, 57, 63, 16, 24, 31];

export function drawSmallSize({ random }: Swarm, grain: bigint): bigint {
  return grain > 8n ? grain * random.pick(GRAIN_COUNTS) : alignUp(random.pick(SMALL_SIZES), grain);
}

/** Where the regions of one map lie and how large they are: crowded round one or two anchors, so that they meet. */
export class Placer {
  private readonly anchors: bigint[];
  private readonly spreadBytes: number;
  private readonly largeRate: number;
  private readonly pagesRate: number;

  constructor(private readonly swarm: Swarm) {
    const { random, bounds } = swarm;
    this.spreadBytes = random.pick([0x18, 0x40, 0x80, 0x100, 0x3000]);
    const needsRoom = NEED_LARGE_REGIONS.some((feature) => swarm.features.has(feature));
    this.largeRate = random.pick(needsRoom ? [0, 0.4, 0.7] : [0, 0, 0.15, 0.4]);
    this.pagesRate = random.pick([0, 0, 0, 0, 0.4, 0.9]);
    const boundary = random.chance(0.85)
      ? random.pick(bounds.boundaries)
      : random.pick([0n, alignDown(randomBits(random, 8) % bounds.end, PAGE_BYTES)]);
    const anchor = clampAddress(
      boundary - BigInt(8 * random.below(Math.min(this.spreadBytes, 0x80) >> 3)) - 8n,
    );
    // A twin with the same low bits shows a lookup that forgets a high one.
    const twin = anchor ^ (1n << BigInt(random.pick(TWIN_BITS) % (bounds.limits.addressBits ?? 64)));
    this.anchors = random.chance(0.3) ? [anchor, twin] : [anchor];
  }

  /** Somewhere in a region: near its start, or if it is large near its end or a boundary. */
  offsetIn({ size }: Region, grain = 1n): bigint {
    const { random, bounds } = this.swarm;
    const isSpace = size >= bounds.end;
    const isLarge = size > 0x100n && size > 8n * grain && random.chance(0.7);
    let from = 0n;
    if (isSpace) from = random.pick(this.anchors);
    else if (isLarge)
      from = (random.chance(0.4) ? size : smaller(random.pick(bounds.boundaries), size)) - 0x30n;
    let local: bigint;
    if (grain > 8n) {
      local =
        grain *
        BigInt(isSpace || isLarge ? random.between(-2, 2) : random.below(Number(smaller(size / grain, 5n))));
    } else {
      const room = isSpace ? this.spreadBytes : Number(smaller(size, 0x60n));
      local = BigInt(random.below(room) & (random.chance(0.25) ? -1 : random.pick([-4, -8])));
    }
    return alignDown(clampAddress(from + local), grain);
  }

  /** Up to `count` places in a row, in any order, for regions of at most `largest` bytes. They may touch or overlap. */
  drawRow(count: number, largest: bigint): Span[] {
    const { swarm } = this;
    const { random, bounds } = swarm;
    const { granule, end, limits } = bounds;
    const page = larger(granule, PAGE_BYTES);
    const roomFor = (stride: bigint): boolean => stride * BigInt(count) <= end;
    const grain = random.chance(0.4) && page <= largest && roomFor(2n * page) ? page : granule;
    let size = smaller(alignUp(random.pick([4n, 8n, 16n, 32n]), grain), largest);
    const stagger = alignUp(size / 2n, grain);
    let stride = random.pick([
      size,
      size,
      size + grain,
      2n * size,
      limits.overlap === false ? size : stagger,
    ]);
    if (!roomFor(stride)) size = stride = grain;
    const length = smaller(stride * BigInt(count - 1) + size, end);
    const start = alignDown(smaller(random.pick(this.anchors), end - length), larger(grain, 8n));
    const row: Span[] = [];
    for (let offset = start; row.length < count && offset + size <= end; offset += stride)
      row.push({ offset, size });
    return random.pick([row, row.toReversed(), random.shuffled(row)]);
  }

  /** For a new region among `regions`. Nothing if its parent is full. */
  drawSpan(
    kind: RegionKind,
    parent: Region | undefined,
    regions: readonly Region[],
    wantedSize?: bigint,
  ): Span | undefined {
    const { swarm } = this;
    const { random, bounds } = swarm;
    const { granule } = bounds;
    const inPages = random.chance(this.pagesRate);
    let size = drawSmallSize(swarm, inPages ? larger(granule, PAGE_BYTES) : granule);
    if (random.chance(this.largeRate)) size = alignUp(random.pick(LARGE_SIZES), granule);
    else if (!inPages && random.chance(ROOMY_RATES[kind] ?? 0)) size += alignUp(32n, granule);
    size = wantedSize ?? size;
    if (size > 64n) size = smaller(size, bounds.largest(kind));
    if (!parent) return { offset: 0n, size };
    const onPages = inPages && size >= PAGE_BYTES && random.chance(0.8);
    const grain = onPages ? larger(granule, PAGE_BYTES) : grainOf(swarm, size);
    // Only at 0 does the far end of such a region show.
    const fillsParent = size === parent.size && size > PAGE_BYTES && random.chance(0.6);
    const span = { offset: fillsParent ? 0n : this.offsetIn(parent, grain), size };
    return bounds.confined ? new FreeSpace(regions, bounds).place(parent.name, span, grain) : span;
  }
}
