import { addressOf, plainDevice } from '../../../engines/plain-scenario.js';
import type { Endian } from '../../../scenario/bytes.js';
import { HarnessError } from '../../../scenario/errors.js';
import type { FeatureSet } from '../../../scenario/features.js';
import { LEAF_KINDS, type FixedDeclaration } from '../../../scenario/profile.js';
import {
  PLACEMENT_DEFAULTS,
  type Placement,
  type Region,
  type RegionOf,
  type SizeRule,
} from '../../../scenario/region.js';
import type { Scenario } from '../../../scenario/scenario.js';
import type { Step } from '../../../scenario/step.js';
import type { Inquiry } from './inquiry.js';

const SEARCH_MS = 30_000;
const ROOT = 'bus';

/** One read that the engine gets right. Every later scenario departs from it in one way. */
export interface Foothold {
  features: FeatureSet;
  /** Where its region lies, and how large that is. There is room for seven more above it. */
  base: bigint;
  span: bigint;
  accessSize: number;
  cpuEndian: Endian;
  declaration: FixedDeclaration;
  map?: Scenario;
}

export function readAt({ features, accessSize }: Foothold, addr: bigint, size = accessSize): Step {
  return features.has('load-store') ? { op: 'read', addr, size } : { op: 'readBuffer', addr, length: size };
}

/** No two bytes are alike, in one region or in two whose names begin differently. */
export const contentsOf = (name: string): number[] =>
  Array.from({ length: 24 }, (_, i) => (name.charCodeAt(0) * 24 + i) & 0xff);

export function placed(name: string, offset: bigint, size: bigint): Placement {
  return { ...PLACEMENT_DEFAULTS, name, parent: ROOT, offset, size };
}

/** A device like the foothold's, and as large unless `more` says otherwise. */
export function deviceAt(
  { span, features, declaration }: Foothold,
  name: string,
  offset: bigint,
  more?: Partial<Placement>,
): RegionOf<'mmio'> {
  return plainDevice({ ...placed(name, offset, span), ...more }, contentsOf(name), features, declaration);
}

/** Regions in a root container that is just large enough, and a read at each address. */
export function onBus(
  foothold: Foothold,
  regions: readonly Region[],
  addresses: readonly bigint[],
): Scenario {
  const steps = addresses.map((addr) => readAt(foothold, addr));
  const ends = [...regions.map(({ offset, size }) => offset + size), ...addresses.map((addr) => addr + 1n)];
  let size = 256n;
  while (ends.some((end) => end > size)) size *= 2n;
  const root: Region = { ...PLACEMENT_DEFAULTS, name: ROOT, kind: 'container', size };
  return { cpuEndian: foothold.cpuEndian, root: ROOT, regions: [root, ...regions], steps };
}

/** The foothold's own map, with these steps. */
export function onFoothold(foothold: Foothold, steps: readonly Step[]): Scenario {
  const { features, base, cpuEndian, map } = foothold;
  if (map) return { ...map, steps };
  if (features.has('tree')) return { ...onBus(foothold, [deviceAt(foothold, 'a', base)], []), steps };
  const device = deviceAt(foothold, 'a', 0n, { parent: undefined });
  return { cpuEndian, root: device.name, regions: [device], steps };
}

/** `14u` is sizes 1 to 4, unaligned too. */
const sizeRules = (text: string): Partial<SizeRule>[] =>
  text
    .split(' ')
    .map(([min, max, u]) => ({ min: Number(min), max: Number(max), ...(u && { unaligned: true }) }));

// Each list has its likeliest first.
const VALID = sizeRules('18u 14 00 14u 18 44 12 12u 11');
const IMPL = sizeRules('00 44 14 14u 18 18u 11 22 12 88');
const SIZES = [4, 1, 2, 8];
const SPANS = [0x1000n, 0x100000n, 0x20n, 0x10000n, 0x100n, 0x1000000n];
export const BYTE_ORDERS = [
  ['little', 'little'],
  ['big', 'big'],
  ['little', 'native'],
  ['big', 'native'],
  ['little', 'big'],
  ['big', 'little'],
] as const;

/** Every way to take one item from each list, those with the earliest items first. */
function likeliestFirst<Item>(lists: readonly (readonly Partial<Item>[])[]): Item[] {
  let ranked = [{ rank: 0, item: {} }];
  for (const list of lists)
    ranked = ranked.flatMap(({ rank, item }) =>
      list.map((part, i) => ({ rank: rank + i, item: { ...item, ...part } })),
    );
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item as Item);
}

function candidates({ scope: { features, map }, limits }: Inquiry): Foothold[] {
  type Choice = Pick<Foothold, 'base' | 'span' | 'accessSize' | 'cpuEndian'> & FixedDeclaration;
  const sizes = SIZES.map((accessSize) => ({ accessSize }));
  if (map) {
    const places = map.regions
      .filter(({ kind }) => LEAF_KINDS.includes(kind))
      .map((region) => ({ base: addressOf(region, map), span: region.size }))
      .filter(({ base }) => base !== undefined);
    const fixed = { features, cpuEndian: map.cpuEndian, map, declaration: {} };
    return likeliestFirst<Choice>([places, sizes]).map((one) => ({ ...one, ...fixed }));
  }
  const spans = limits.granule ? [BigInt(Math.max(limits.granule, 0x40)), ...SPANS] : SPANS;
  const places = spans.map((span) => ({ base: 0n, span }));
  if (features.has('tree')) places.push(...spans.slice(0, 2).map((span) => ({ base: 1n << 30n, span })));
  const { valid, impl } = limits.declaration ?? {};
  return likeliestFirst<Choice>([
    places,
    sizes,
    BYTE_ORDERS.map(([cpuEndian, endianness]) => ({ cpuEndian, endianness })),
    valid ? [{ valid }] : VALID.map((valid) => ({ valid })),
    impl ? [{ impl }] : IMPL.map((impl) => ({ impl })),
  ]).map(({ valid, impl, endianness, ...rest }) => ({
    ...rest,
    features,
    declaration: { valid, impl, endianness, ...limits.declaration },
  }));
}

export async function findFoothold(inquiry: Inquiry): Promise<Foothold> {
  const deadline = performance.now() + SEARCH_MS;
  let firstWords: string | undefined;
  for (const foothold of candidates(inquiry)) {
    const { valid: { min = 0, max = 0 } = {} } = foothold.declaration;
    if (foothold.accessSize < min || foothold.accessSize > (max || 8)) continue;
    const { is, words } = await inquiry.ask(onFoothold(foothold, [readAt(foothold, foothold.base)]));
    if (is === 'right') return foothold;
    if (is !== 'barred') firstWords ??= words;
    if (performance.now() > deadline) break;
  }
  throw new HarnessError(
    `${inquiry.engine.name} got none of ${inquiry.scenariosSent} plain reads of a device right; the first ` +
      `${firstWords ?? 'is outside its limits'}.\nGive what you know of it with --profile, or its only map with --map.`,
  );
}
