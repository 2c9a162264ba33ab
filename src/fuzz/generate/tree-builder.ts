import { larger, smaller } from '../../scenario/bytes.js';
import { LEAF_KINDS } from '../../scenario/profile.js';
import {
  mmioRegion,
  PLACEMENT_DEFAULTS,
  targetOf,
  type Placement,
  type Region,
  type RegionKind,
  type RegionOf,
  type Span,
} from '../../scenario/region.js';
import { drawPages, PRIORITIES } from './changes.js';
import { drawDeviceFields, initialBytes } from './declarations.js';
import { Placer } from './placer.js';
import type { Prng } from './prng.js';
import { grainOf, type Swarm } from './swarm.js';
import { alignUp, PAGE_BYTES } from './values.js';

const MORE_THAN_A_PAGE = PAGE_BYTES + 16n;
const IOMMU_PAGE_SIZES = [1n, 4n, 8n, 16n, 16n, 32n, 32n];
const MIRROR_PERIODS = [1n, 2n, 4n, 8n, 8n, 16n, 16n, 32n, PAGE_BYTES, 1n << 32n];
const SEAM_OFFSETS = [1n, 2n, 4n, 4n, 8n, 8n];
const UNMAPPED_KINDS = ['mmio', 'mmio', 'ram', 'container'] as const;
const NAME_STEMS: Record<RegionKind, string> = {
  container: 'bus',
  alias: 'alias',
  ram: 'ram',
  rom: 'rom',
  mmio: 'dev',
  reservation: 'reserved',
  'rom-device': 'flash',
  iommu: 'iommu',
};

const isLeaf = ({ kind }: Region): boolean => LEAF_KINDS.includes(kind);

/** A child cuts a leaf's range, so that it ends before its storage does, or starts deep inside a huge region. */
function childRate(region: Region): number {
  if (region.kind === 'container' || (isLeaf(region) && region.size > 1n << 53n)) return 0.8;
  return region.kind === 'ram' || region.kind === 'rom-device' ? 0.25 : 0;
}

/** Grows a map a region at a time. Its first region is the root, and its second a leaf in the root. */
export class TreeBuilder {
  readonly regions: Region[];
  readonly random: Prng;
  readonly placer: Placer;
  private readonly root: Region;
  private readonly nests: boolean;
  private readonly nestRate: number;
  private readonly oddRate: number;
  private readonly seamRate: number;
  private regionsLeft: number;

  constructor(readonly swarm: Swarm) {
    const { random, bounds } = swarm;
    this.random = random;
    this.placer = new Placer(swarm);
    this.nests = bounds.limits.nesting !== false;
    this.nestRate = random.pick([0, 0.3, 0.7]);
    // A large scenario is rare, and would be wasted on regions that are switched off.
    this.oddRate = this.nests && !swarm.scale ? random.pick([0, 0.1, 0.25]) : 0;
    // A cache ends where its range does, which is where a seam shows most.
    this.seamRate = swarm.features.has('cached') ? 0.7 : 0.1;
    this.regionsLeft = bounds.limits.maxRegions ?? Infinity;
    this.root = { kind: 'container', ...PLACEMENT_DEFAULTS, name: 'system', size: bounds.end };
    this.regions = [this.root];
  }

  /** Adds a region if the limits leave room for one. */
  grow(kind: RegionKind, size?: bigint): void {
    const { random, swarm } = this;
    const candidate = random.pick(this.regions);
    // What lies in the root can always show the first leaf. Elsewhere it may take a new region to avoid a cycle.
    const mayNest = this.nests && (this.canAddTarget(1) || (kind !== 'alias' && kind !== 'iommu'));
    const isRoomy = candidate.kind === 'container' || candidate.size > 1n << 32n;
    const nestRate = candidate.kind === 'alias' ? 0 : isRoomy ? 0.9 : this.nestRate;
    // An IOMMU outside the system map can translate into it, as a DMA address space does.
    const standsAlone = this.nests && kind === 'iommu' && swarm.features.has('spaces') && random.chance(0.5);
    const parent = standsAlone ? undefined : mayNest && random.chance(nestRate) ? candidate : this.root;
    this.add(kind, parent, parent?.name, size);
  }

  /** Fills the root with leaves of these kinds. */
  growRow(count: number, kinds: readonly RegionKind[]): void {
    const largest = kinds.map((kind) => this.swarm.bounds.largest(kind)).reduce(smaller);
    for (const span of this.placer.drawRow(Math.min(count, this.regionsLeft), largest))
      this.place(this.random.pick(kinds), this.root, span);
  }

  /** Puts `count` containers, or aliases, one after another between the root and the first leaf. */
  growChain(count: number, kind: 'container' | 'alias'): void {
    const { regions } = this;
    const leaf = regions[1] as Region;
    if (!this.nests || !this.swarm.bounds.allows(kind) || count > this.regionsLeft) return;
    this.regionsLeft -= count;
    const first = regions.length;
    // The chain shows nothing unless an access gets to its end.
    Object.assign(leaf, { enabled: true, priority: PRIORITIES.at(-1) });
    const nameOf = (link: number): string =>
      link < count ? `${NAME_STEMS[kind]}${first + link}` : leaf.name;
    const inner = (link: number): Pick<Placement, 'parent' | 'offset' | 'priority'> => ({
      parent: kind === 'container' ? nameOf(link - 1) : undefined,
      offset: 0n,
      priority: 0,
    });
    for (let link = 0; link < count; link++) {
      const { parent, offset, priority } = link === 0 ? leaf : inner(link);
      const placement = {
        ...PLACEMENT_DEFAULTS,
        name: nameOf(link),
        size: leaf.size,
        parent,
        offset,
        priority,
      };
      regions.push(
        kind === 'alias'
          ? { kind, ...placement, target: nameOf(link + 1), targetOffset: 0n }
          : { kind, ...placement },
      );
    }
    Object.assign(leaf, inner(count));
  }

  /** Adds a window onto storage that is a few times as large, for a bank switch to move. */
  growBank(): void {
    const { random, swarm, regions } = this;
    const { bounds } = swarm;
    const kind = random.pick(['ram', 'ram', 'rom'] as const);
    const wanted = random.chance(0.15) ? PAGE_BYTES : random.pick([8n, 16n, 32n, 64n]);
    const size = alignUp(wanted, bounds.granule);
    const stored = size * BigInt(random.between(2, 3));
    if (
      !this.canAddTarget(1) ||
      !bounds.allows('alias') ||
      !bounds.allows(kind) ||
      stored > bounds.largest(kind)
    )
      return;
    const span = this.placer.drawSpan('alias', this.root, regions, size);
    if (!span) return;
    const init = initialBytes(random, stored, 3n * PAGE_BYTES);
    const { name } = Object.assign(this.place(kind, undefined, { offset: 0n, size: stored }), { init });
    this.regionsLeft--;
    const placement = {
      ...PLACEMENT_DEFAULTS,
      ...span,
      name: `${NAME_STEMS.alias}${regions.length}`,
      parent: this.root.name,
    };
    regions.push({ kind: 'alias', ...placement, target: name, targetOffset: 0n });
  }

  /** A region that `parent` can show without containing itself; a new unmapped one if need be. */
  targetFor(parent: string | undefined): Region {
    const { random, regions } = this;
    const { bounds, triesRam } = this.swarm;
    if (triesRam && this.canAddTarget(0) && random.chance(0.5)) return this.add('ram', undefined) as Region;
    if (this.canAddTarget(1) && bounds.allows('alias') && random.chance(0.25))
      return this.add('alias', undefined, parent) as Region;
    // A leaf shows something wherever the window falls, and the root mostly leads to a cycle.
    const known = random.pick(random.chance(0.5) ? regions.filter(isLeaf) : regions);
    if (random.chance(0.85) && (parent === undefined || !this.reaches(known, parent))) return known;
    const leaf = regions[1] as Region;
    if (!this.canAddTarget(0)) return leaf;
    const kind = random.pick(UNMAPPED_KINDS);
    return this.add(bounds.allows(kind) ? kind : leaf.kind, undefined) as Region;
  }

  private canAddTarget(regionsBefore: number): boolean {
    return this.nests && this.regionsLeft > regionsBefore;
  }

  private reaches(from: Region, name: string): boolean {
    const target = targetOf(from);
    return (
      from.name === name ||
      this.regions.some(
        (next) => (next.parent === from.name || next.name === target) && this.reaches(next, name),
      )
    );
  }

  /** An unmapped alias must say where it will be shown, so that its target leads to no cycle. */
  private add(
    kind: RegionKind,
    parent: Region | undefined,
    shownIn = parent?.name,
    size?: bigint,
  ): Region | undefined {
    const { random, regions } = this;
    const span = this.regionsLeft > 0 && this.placer.drawSpan(kind, parent, regions, size);
    if (!span) return undefined;
    const region = this.place(kind, parent, span, shownIn);
    if (this.nests && random.chance(childRate(region))) this.add((regions[1] as Region).kind, region);
    if (region.kind === 'alias' && parent && random.chance(this.seamRate)) this.split(region);
    return region;
  }

  private place(kind: RegionKind, parent: Region | undefined, span: Span, shownIn?: string): Region {
    const { random, regions } = this;
    this.regionsLeft--;
    const placement: Placement = {
      name: '',
      size: span.size,
      parent: parent?.name,
      offset: span.offset,
      priority: random.pick(PRIORITIES),
      enabled: !random.chance(this.oddRate / 2),
      readonly: random.chance(kind === 'alias' || kind === 'container' ? 2 * this.oddRate : this.oddRate),
    };
    const region = KINDS[kind](this, placement, shownIn);
    region.name = `${NAME_STEMS[kind]}${regions.length}`;
    regions.push(region);
    return region;
  }

  /** Makes two windows of one. The second goes on where the first ends, so that their ranges join, or just fails to. */
  private split(alias: RegionOf<'alias'>): void {
    const { random, swarm, regions } = this;
    const grain = grainOf(swarm, alias.size);
    const cut = alignUp(random.pick(SEAM_OFFSETS), grain);
    const overflows = larger(alias.offset, alias.targetOffset) + alias.size > swarm.bounds.end;
    if (this.regionsLeft === 0 || cut >= alias.size || overflows) return;
    this.regionsLeft--;
    const flaw = random.pick([undefined, undefined, 'mirror', 'mirror', 'gap', 'readonly']);
    const gap = flaw === 'gap' && cut + grain < alias.size ? grain : 0n;
    regions.push({
      ...alias,
      name: `${NAME_STEMS.alias}${regions.length}`,
      offset: alias.offset + cut + gap,
      size: alias.size - cut - gap,
      targetOffset: alias.targetOffset + (flaw === 'mirror' ? 0n : cut),
      readonly: alias.readonly !== (flaw === 'readonly' && this.nests),
    });
    alias.size = cut;
  }
}

/** With the feature `mirror`, most aliases repeat: all of their target, or a part that fits them at least twice. */
function drawMask({ random, features, bounds }: Swarm, size: bigint, targetSize: bigint): bigint | undefined {
  if (!features.has('mirror') || random.chance(0.25)) return undefined;
  let period = random.chance(0.4)
    ? 1n << BigInt((targetSize - 1n).toString(2).length)
    : random.pick(MIRROR_PERIODS);
  while (2n * period > size && period > 1n) period >>= 1n;
  // Where no step may cross an edge, the places between the edges are searched one by one.
  if (bounds.limits.straddle === false) while (64n * period < size) period <<= 1n;
  return larger(period, bounds.granule) - 1n;
}

const KINDS: {
  [Kind in RegionKind]: (
    tree: TreeBuilder,
    placement: Placement,
    shownIn: string | undefined,
  ) => RegionOf<Kind>;
} = {
  container: (_tree, placement) => ({ kind: 'container', ...placement }),
  reservation: (_tree, placement) => ({ kind: 'reservation', ...placement }),
  alias(tree, placement, shownIn) {
    const target = tree.targetFor(shownIn);
    return {
      kind: 'alias',
      ...placement,
      target: target.name,
      targetOffset: tree.random.chance(0.3)
        ? 0n
        : tree.placer.offsetIn(target, grainOf(tree.swarm, placement.size)),
      mask: drawMask(tree.swarm, placement.size, target.size),
    };
  },
  ram: ({ random, swarm }, placement) => ({
    kind: 'ram',
    ...placement,
    init: initialBytes(random, placement.size, random.chance(0.15) ? MORE_THAN_A_PAGE : undefined),
    dirtyLog: swarm.features.has('dirty') || undefined,
  }),
  rom: ({ random }, placement) => ({ kind: 'rom', ...placement, init: initialBytes(random, placement.size) }),
  mmio: ({ swarm }, placement) => mmioRegion(placement, drawDeviceFields(swarm, placement.size)),
  'rom-device': ({ random, swarm }, placement) => ({
    ...mmioRegion(placement, drawDeviceFields(swarm, placement.size)),
    kind: 'rom-device',
    contents: initialBytes(random, placement.size),
    romMode: random.chance(0.65),
  }),
  iommu(tree, placement, shownIn) {
    const target = tree.targetFor(shownIn);
    const { random, placer, swarm } = tree;
    // A few pages, so that most of them can be mapped.
    const wanted = placement.size > PAGE_BYTES ? PAGE_BYTES : random.pick(IOMMU_PAGE_SIZES);
    const pageSize = larger(wanted, swarm.bounds.granule);
    const size = smaller(placement.size, 5n * pageSize);
    const pages = drawPages(random, { size, pageSize }, [
      0n,
      placer.offsetIn(target),
      placer.offsetIn(target),
    ]);
    return { kind: 'iommu', ...placement, size, target: target.name, pageSize, pages };
  },
};
