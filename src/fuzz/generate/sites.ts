import { highHalf, joinHalves, lowHalf } from '../../dispatch/index.js';
import { larger, smaller, toNumber } from '../../scenario/bytes.js';
import type { Layout } from '../../scenario/profile-layout.js';
import { hasDevice, type DeviceRegion, type Region, type RegionOf } from '../../scenario/region.js';
import type { Bounds } from './bounds.js';
import { alignDown, PAGE_BYTES } from './values.js';

const SITE_BYTES = 64n;
const VISITS_PER_REGION = 16;
/** Hardly any access is longer. */
export const MAX_ACCESS_BYTES = 80;
const CLEARANCE = BigInt(MAX_ACCESS_BYTES + 8);

/** A short stretch of addresses worth aiming at. Priorities are ignored: landing on an overlay is as good. */
export class Site {
  readonly length: number;
  /** Of `addr` in the region, modulo 8. */
  readonly phase: number;
  /** An access aimed here could pass `floor` or `ceiling`. */
  readonly tight: boolean;
  private readonly high: number;
  private readonly low: number;
  private readonly span: number;
  private readonly floorPhase: number;

  /**
   * `base` is where the region's offset 0 would show. Accesses must stay from `floor` up to `ceiling`. `path` names the
   * regions on the way from the root, which it leaves out.
   */
  constructor(
    readonly addr: bigint,
    readonly end: bigint,
    readonly base: bigint,
    readonly device: DeviceRegion | undefined,
    readonly floor: bigint,
    readonly ceiling: bigint,
    readonly path: readonly string[] = [],
  ) {
    this.high = highHalf(addr);
    this.low = lowHalf(addr);
    this.length = toNumber(end - addr);
    this.phase = (this.low - lowHalf(base)) & 7;
    this.tight = addr < floor + CLEARANCE || end + CLEARANCE > ceiling;
    this.span = toNumber(this.tight ? smaller(ceiling - floor, CLEARANCE) : CLEARANCE);
    this.floorPhase = lowHalf(floor) & 7;
  }

  /** `addr + distance` modulo 2^64, worked out in halves, which is several times as fast. */
  at(distance: number): bigint {
    const low = (this.low >>> 0) + distance;
    return joinHalves(this.high + Math.floor(low / 2 ** 32), low);
  }

  /** The longest access that can start at a multiple of `alignment`. */
  room(alignment: number): number {
    return Math.min(MAX_ACCESS_BYTES, this.span - (-this.floorPhase & (alignment - 1)));
  }
}

/** Where a long stretch is worth a look besides its ends: at boundaries, and the first and last edge of a page or granule. */
function middlesOf(
  { boundaries, granule }: Bounds,
  base: bigint,
  from: bigint,
  to: bigint,
  isRam: boolean,
): bigint[] {
  const middles: bigint[] = [];
  const offer = (middle: bigint): void => {
    if (middle > from && middle < to && !middles.includes(middle)) middles.push(middle);
  };
  const grain = larger(granule, PAGE_BYTES);
  offer(alignDown(from, grain) + grain);
  offer(alignDown(to - 1n, grain));
  const endOffset = to - base;
  // A mask that is one bit short folds this offset onto the region's start.
  if (isRam) offer(base + (1n << BigInt((endOffset - 1n).toString(2).length - 1)));
  for (const boundary of boundaries) {
    offer(boundary);
    if (boundary < endOffset) offer(base + boundary);
  }
  return middles;
}

/** Of the repeats of a mirror between two of its offsets, the first two, one between and the last. A plain alias has one. */
function repeatsOf(
  { mask, size }: RegionOf<'alias'>,
  from: bigint,
  to: bigint,
): [start: bigint, end: bigint][] {
  if (mask === undefined) return [[0n, size]];
  const starts = [from, from + mask + 1n, from + ((to - from) * 2n) / 3n, to - 1n]
    .filter((offset) => offset < to)
    .map((offset) => offset & ~mask);
  return [...new Set(starts)].map((start) => [start, start + mask + 1n]);
}

/** Where the leaves of a map show from `root` below `ceiling`, as far as a bounded walk finds. */
export function findSites(regions: readonly Region[], root: string, bounds: Bounds, ceiling: bigint): Site[] {
  const byName = new Map<string, { region: Region; children: Region[] }>();
  for (const region of regions) byName.set(region.name, { region, children: [] });
  for (const region of regions)
    if (region.parent !== undefined) byName.get(region.parent)?.children.push(region);
  const sites: Site[] = [];
  let visitsLeft = VISITS_PER_REGION * regions.length;

  const addSites = (region: Region, base: bigint, from: bigint, to: bigint, path: string[]): void => {
    const device = hasDevice(region) ? region : undefined;
    const add = (start: bigint, end: bigint): void =>
      void sites.push(new Site(start, end, base, device, 0n, ceiling, path));
    if (to - from <= SITE_BYTES) return add(from, to);
    add(from, from + 32n);
    add(to - 16n, to);
    for (const middle of middlesOf(bounds, base, from, to, region.kind === 'ram'))
      add(larger(from, middle - 8n), smaller(to, middle + 8n));
    for (const { offset, size } of byName.get(region.name)?.children ?? []) {
      const resumes = base + offset + size;
      if (resumes > from && resumes < to) add(resumes, smaller(to, resumes + 16n));
    }
  };

  const visit = (name: string, base: bigint, clipFrom: bigint, clipTo: bigint, above?: string[]): void => {
    const { region, children } = byName.get(name) as { region: Region; children: Region[] };
    const [from, to] = [larger(base, clipFrom), smaller(base + region.size, clipTo)];
    if (from >= to || visitsLeft-- <= 0) return;
    const path = above ? [...above, name] : [];
    if (region.kind === 'alias') {
      for (const [start, end] of repeatsOf(region, from - base, to - base)) {
        const shown = base + start - region.targetOffset;
        visit(region.target, shown, larger(from, base + start), smaller(to, base + end), path);
      }
      return;
    }
    if (region.kind !== 'container') addSites(region, base, from, to, path);
    for (const child of children) visit(child.name, base + child.offset, from, to, path);
    if (region.kind !== 'iommu') return;
    for (const page of region.pages) {
      const start = base + page.offset;
      visit(region.target, start - page.to, larger(from, start), smaller(to, start + region.pageSize), path);
    }
  };
  visit(root, 0n, 0n, ceiling);
  return sites.length > 0 ? sites : [new Site(0n, smaller(16n, ceiling), 0n, undefined, 0n, ceiling)];
}

/** A site and a word on either side of it, cut at every edge, so that no access aimed at a part can cross one. */
export function cutAtEdges(site: Site, layout: Layout, root: string): Site[] {
  const parts: Site[] = [];
  const end = smaller(site.end + 8n, site.ceiling);
  for (let addr = larger(site.addr - 8n, 0n); addr < end;) {
    const [from, to] = layout.edgesAround(root, addr);
    const device = addr < site.end && to > site.addr ? site.device : undefined;
    parts.push(
      new Site(addr, smaller(to, end), site.base, device, from, smaller(to, site.ceiling), site.path),
    );
    addr = to;
  }
  return parts;
}
