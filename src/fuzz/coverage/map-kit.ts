import { larger } from '../../scenario/bytes.js';
import { LEAF_KINDS, wholeRule } from '../../scenario/profile.js';
import {
  mmioRegion,
  PLACEMENT_DEFAULTS,
  type DeviceFields,
  type Placement,
  type Region,
  type RegionKind,
  type RegionOf,
} from '../../scenario/region.js';
import type { Bounds } from '../generate/bounds.js';
import { alignUp, PAGE_BYTES } from '../generate/values.js';

export const ROOT = 'system';
const CONTENTS = Array.from({ length: 32 }, (_, i) => 0x11 + 7 * i);
const SPANS_PER_MAP = 6n;

/** Makes the regions of the directed scenarios, at sizes and addresses that the limits allow. */
export class MapKit {
  readonly inTree: boolean;
  /** Of an ordinary region. */
  readonly size: bigint;
  /** A page, or a granule if that is larger. */
  readonly page: bigint;
  /** Where the leaf shows. */
  readonly base: bigint;
  /** How far a map can be moved to put `base` on a boundary. */
  readonly distances: bigint[] = [0n];
  /** Not every load can be made, or not every one is accepted, so a map needs more steps to reach what is left. */
  readonly thorough: boolean;

  private constructor(
    readonly bounds: Bounds,
    skew: bigint,
  ) {
    const { features, limits, granule, end, sizes } = bounds;
    this.inTree = features.has('tree');
    this.size = larger(BigInt(CONTENTS.length), granule);
    this.page = larger(PAGE_BYTES, granule);
    const start = [this.page, this.size].find((below) => 2n * below <= end) ?? 0n;
    this.base = this.inTree ? start + skew : 0n;
    for (const boundary of this.inTree ? bounds.boundaries : [])
      if (boundary > this.page && boundary % this.page === 0n && boundary + SPANS_PER_MAP * this.page <= end)
        this.distances.push(boundary - this.page);
    this.thorough =
      sizes.length < 4 || !features.has('load-store') || Boolean(limits.aligned || limits.declaration?.valid);
  }

  /** Aligned loads meet an odd offset or an edge only in a region that starts at an odd address. */
  static all(bounds: Bounds): MapKit[] {
    const needsSkew = bounds.limits.aligned && bounds.granule < 8n && bounds.features.has('tree');
    return (needsSkew ? [0n, bounds.granule] : [0n]).map((skew) => new MapKit(bounds, skew));
  }

  at(name: string, parent?: string, offset = 0n, size = this.size): Placement {
    return { ...PLACEMENT_DEFAULTS, name, parent, offset, size };
  }

  /** What the limits fix overrides `fields`. */
  device(place: Placement, fields: Partial<DeviceFields> = {}): RegionOf<'mmio'> {
    const fixed = this.bounds.limits.declaration ?? {};
    const valid = wholeRule(
      fixed.valid ?? { ...fields.valid, unaligned: fixed.impl?.unaligned || fields.valid?.unaligned },
    );
    const impl = wholeRule(
      fixed.impl ?? { ...fields.impl, unaligned: valid.unaligned && fields.impl?.unaligned },
    );
    return mmioRegion(place, {
      ...fields,
      valid,
      impl,
      endianness: fixed.endianness ?? fields.endianness,
      narrowWrite: fixed.narrowWrite ?? fields.narrowWrite,
      device: { type: 'memory', order: fixed.order },
      init: CONTENTS,
    });
  }

  romDevice(device: RegionOf<'mmio'>, romMode: boolean): Region {
    return { ...device, kind: 'rom-device', contents: CONTENTS.toReversed(), romMode };
  }

  leaf(kind: RegionKind, place: Placement): Region {
    if (kind === 'ram' || kind === 'rom') return { kind, ...place, init: CONTENTS };
    return kind === 'mmio' ? this.device(place) : this.romDevice(this.device(place), true);
  }

  /** A leaf of whatever kind the limits allow. */
  filler(place: Placement): Region {
    return this.leaf(LEAF_KINDS.find((kind) => this.bounds.allows(kind)) as RegionKind, place);
  }

  /** The regions of a map, its root first. Without a tree, the first is the root, grown by the margin. */
  rooted(regions: readonly Region[]): Region[] {
    const { end, granule, limits } = this.bounds;
    if (this.inTree) return [{ kind: 'container', ...this.at(ROOT, undefined, 0n, end) }, ...regions];
    const margin = alignUp(BigInt(limits.endMargin ?? 0), granule);
    return regions.map((region) => ({
      ...region,
      parent: undefined,
      offset: 0n,
      size: region.size + margin,
    }));
  }

  /** A leaf shown at `base` by each kind of lookup path. */
  pathsTo(leaf: Region): Region[][] {
    const { base, size, bounds } = this;
    const top = this.at('top', ROOT, base);
    const direct = { ...leaf, parent: ROOT, offset: base };
    if (!this.inTree) return [[direct]];
    // What is mapped nowhere else lies beside the rest where regions may not nest.
    const aside = (place: Placement, slot: bigint): Placement =>
      bounds.limits.nesting === false ? { ...place, parent: ROOT, offset: base + slot * size } : place;
    const shown = { ...leaf, ...aside(leaf, 2n) };
    const inTop = { ...leaf, parent: 'top' };
    const alias = (place: Placement, target: string): Region => ({
      kind: 'alias',
      ...place,
      target,
      targetOffset: 0n,
    });
    return [
      [direct],
      [{ kind: 'container', ...top }, inTop],
      [this.filler(top), bounds.limits.overlap === false ? inTop : direct],
      [alias(top, leaf.name), shown],
      [alias(top, 'middle'), alias(aside(this.at('middle'), 3n), leaf.name), shown],
      [this.iommu(top, leaf.name, 0n), shown],
    ];
  }

  /** With one page, which leads to `to`. */
  iommu(place: Placement, target: string, to?: bigint): Region {
    const pages = to === undefined ? [] : [{ offset: 0n, to, access: 'read-write' as const }];
    return { kind: 'iommu', ...place, target, pageSize: this.size, pages };
  }
}
