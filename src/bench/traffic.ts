// Random loads and stores for a map that comes with none.
import { Prng } from '../fuzz/generate/prng.js';
import { randomBits } from '../fuzz/generate/values.js';
import { regionRanges, type RegionRange } from '../report/flat-view-text.js';
import { larger, plus, smaller } from '../scenario/bytes.js';
import type { ProfileLimits } from '../scenario/profile.js';
import { hasDevice, type Direction } from '../scenario/region.js';
import type { Scenario } from '../scenario/scenario.js';
import { STREAM_LENGTH, type LoadOrStore } from './stream.js';

/** Accesses to a device stay in its first registers, and those to memory in this much of each range. */
export const REGISTER_BYTES = 64;
const MEMORY_BYTES = 0x1_0000;

export interface Traffic {
  op?: Direction;
  size?: number;
  /** Added to each aligned offset. */
  skew?: number;
}

/** Some addresses, and the size of the accesses there if it is not the traffic's. */
export type Stretch = [start: bigint, length: number, size?: number];

export function withTraffic(
  map: Omit<Scenario, 'steps'>,
  stretches: readonly Stretch[],
  { op = 'read', size: usualSize = 4, skew = 0 }: Traffic,
): Scenario {
  const random = new Prng(1);
  const steps = Array.from({ length: STREAM_LENGTH }, (): LoadOrStore => {
    const [start, length, size = usualSize] = random.pick(stretches);
    const addr = plus(start, size * random.below((length - (skew && size)) / size) + skew);
    return op === 'read' ? { op, addr, size } : { op, addr, size, value: randomBits(random, size) };
  });
  return { ...map, steps };
}

type Range = Omit<RegionRange, 'last'> & { length: bigint };

/** The flat view, with each mirror as its first repeat. */
export function rangesOf(map: Scenario, space = map.root): Range[] {
  return regionRanges(map, space).flatMap(({ start, last, region, offset, readonly, mask }) => {
    const length = last - start + 1n;
    if (region.kind !== 'alias' || mask === undefined) return { region, start, offset, length, readonly };
    const from = region.targetOffset + (offset & mask);
    const repeat = mask + 1n - (offset & mask);
    const to = from + smaller(length, repeat);
    return rangesOf(map, region.target).flatMap((inner) => {
      const [first, end] = [larger(inner.start, from), smaller(inner.start + inner.length, to)];
      const shown = { start: start + first - from, offset: inner.offset + first - inner.start };
      return first < end
        ? { ...inner, ...shown, length: end - first, readonly: readonly || inner.readonly }
        : [];
    });
  });
}

/** Words where the region and the bus take them, and else the nearest size that they do. */
function stretchOf(
  { region, start, offset, length }: Range,
  op: Direction,
  limits: ProfileLimits,
): Stretch[] {
  const { min, max } = hasDevice(region) ? region.valid : { min: 0, max: 0 };
  const defined = region.limits?.[op === 'read' ? 'loads' : 'stores'];
  const room =
    Math.min(Number(length), hasDevice(region) ? REGISTER_BYTES : MEMORY_BYTES) - (limits.endMargin ?? 0);
  const size = [4, 2, 1, 8].find(
    (bytes) =>
      bytes >= min &&
      bytes <= Math.min(max || 8, room) &&
      (start | offset) % BigInt(bytes) === 0n &&
      [defined, limits.sizes].every((sizes) => sizes?.includes(bytes) ?? true),
  );
  return size === undefined ? [] : [[start, room - (room % size), size]];
}

const TRAFFIC_KINDS: Record<string, [Direction, (range: Range) => boolean]> = {
  'mmio-load': ['read', ({ region }) => region.kind === 'mmio'],
  'mmio-store': ['write', ({ region }) => hasDevice(region)],
  'ram-load': ['read', ({ region }) => region.kind === 'ram' || region.kind === 'rom'],
  'ram-store': ['write', ({ region, readonly }) => region.kind === 'ram' && !readonly],
};

/** By name, a scenario for each kind of traffic that the map has a place for. Each range is as likely as another. */
export function trafficOn(map: Scenario, limits: ProfileLimits = {}): [string, Scenario][] {
  const ranges = rangesOf(map);
  return Object.entries(TRAFFIC_KINDS).flatMap(([name, [op, takes]]) => {
    const stretches = ranges.filter(takes).flatMap((range) => stretchOf(range, op, limits));
    return stretches.length > 0 ? [[name, withTraffic(map, stretches, { op })]] : [];
  });
}
