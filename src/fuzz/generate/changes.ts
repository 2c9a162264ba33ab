import { larger, smaller } from '../../scenario/bytes.js';
import type { ChangeField, IommuPage, Region, RegionChange, RegionOf } from '../../scenario/region.js';
import { FreeSpace } from './free-space.js';
import type { Prng } from './prng.js';
import { grainOf, type Swarm } from './swarm.js';
import { alignDown, alignUp, clampAddress, PAGE_BYTES } from './values.js';

export const PRIORITIES = [0, 0, 0, 0, 1, 1, -1, -1, 2, -(2 ** 31), 2 ** 31 - 1] as const;
const NUDGES = [1n, 2n, 4n, 8n, 8n, 16n, 32n, PAGE_BYTES];
const FLAT_FIELDS = ['offset', 'size', 'priority'] as const;
const FIELDS = [...FLAT_FIELDS, 'enabled', 'readonly'] as const;

function nudged(random: Prng, value: bigint, grain: bigint): bigint {
  const distance = alignUp(random.pick(NUDGES), grain);
  return random.chance(0.5) ? value + distance : value - distance;
}

const nudgedAddress = (random: Prng, addr: bigint, grain: bigint): bigint =>
  alignDown(clampAddress(nudged(random, addr, grain)), grain);

function drawSize(swarm: Swarm, region: Region): bigint {
  const { random, bounds } = swarm;
  const size = smaller(nudged(random, region.size, bounds.granule), bounds.largest(region.kind));
  const outgrowsItsPlace = region.offset % grainOf(swarm, size) !== 0n;
  return larger(bounds.granule, outgrowsItsPlace ? smaller(size, region.size) : size);
}

/** Mostly a bank switch, if the target has room for several windows side by side. */
function drawTargetOffset(
  random: Prng,
  alias: RegionOf<'alias'>,
  regions: readonly Region[],
  grain: bigint,
): bigint {
  const window = alias.mask === undefined ? alias.size : alias.mask + 1n;
  const banks = (regions.find(({ name }) => name === alias.target) as Region).size / window;
  if (banks < 2n || random.chance(0.3)) return nudgedAddress(random, alias.targetOffset, grain);
  const next = alias.targetOffset / window + BigInt(random.between(1, Number(smaller(banks, 256n)) - 1));
  return alignDown((next % banks) * window, grain);
}

/** Seldom the root. Where regions do not nest, the root only stands for the address space, and never changes. */
function drawRegion({ random, bounds }: Swarm, regions: readonly Region[]): Region {
  const isFrameOnly = bounds.limits.nesting === false || !bounds.allows('container');
  const region = random.pick(regions);
  const isRoot = region.kind === 'container' && region.parent === undefined;
  if (!isRoot || regions.length === 1 || (!isFrameOnly && random.chance(0.2))) return region;
  return random.pick(regions.filter((other) => other !== region));
}

/**
 * A change such as a BAR write or a bank switch makes. It is small, so that the old addresses stay interesting, or it
 * brings the region up against a sibling.
 */
export function drawChange(swarm: Swarm, regions: readonly Region[], chosen?: Region): RegionChange {
  const { random, bounds } = swarm;
  const region = chosen ?? drawRegion(swarm, regions);
  const { name } = region;
  const grain = grainOf(swarm, region.size);
  const { nesting, endMargin } = bounds.limits;
  const fields = (nesting === false ? FLAT_FIELDS : FIELDS).filter((field) => bounds.mayChange(field));
  const prefers = (field: ChangeField, chance: number): boolean =>
    bounds.mayChange(field) && (fields.length === 0 || random.chance(chance));
  if (region.kind === 'alias' && prefers('targetOffset', 0.45))
    return { region: name, targetOffset: drawTargetOffset(random, region, regions, grain) };
  if (region.kind === 'rom-device' && prefers('romMode', 0.6))
    return { region: name, romMode: !region.romMode };
  const field = random.pick<ChangeField | undefined>(fields);
  if (field === 'enabled' || field === 'readonly') return { region: name, [field]: !region[field] };
  const space = bounds.confined ? new FreeSpace(regions, bounds) : undefined;
  const rival = random.pick<Region | undefined>(
    regions.filter(({ parent, name: other }) => parent === region.parent && other !== name),
  );
  if (field === 'offset') {
    const wanted = nudgedAddress(random, rival && random.chance(0.4) ? rival.offset : region.offset, grain);
    const offset = space ? space.move(region, wanted, grain) : wanted;
    if (offset !== undefined) return { region: name, offset };
  } else if (field === 'size' && (region.parent !== undefined || (nesting !== false && !endMargin))) {
    const wanted = drawSize(swarm, region);
    const size = space ? space.resize(region, wanted) : wanted;
    if (size !== undefined) return { region: name, size };
  }
  if (!bounds.mayChange('priority')) return { region: name };
  return { region: name, priority: rival && random.chance(0.6) ? rival.priority : random.pick(PRIORITIES) };
}

/** Maps most of an IOMMU's first pages to near the `aims`. */
export function drawPages(
  random: Prng,
  { size, pageSize }: Pick<RegionOf<'iommu'>, 'size' | 'pageSize'>,
  aims: readonly bigint[],
): IommuPage[] {
  const pages: IommuPage[] = [];
  for (let offset = 0n; offset < size && offset < 6n * pageSize; offset += pageSize) {
    if (random.chance(0.15)) continue;
    const aim = clampAddress(random.pick(aims) + BigInt(random.below(random.pick([1, 24]))));
    pages.push({
      offset,
      to: aim - (aim % pageSize),
      access: random.pick(['read-write', 'read-write', 'read', 'read', 'write'] as const),
    });
  }
  return pages;
}
