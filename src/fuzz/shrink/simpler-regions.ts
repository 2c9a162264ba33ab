import { sameBytes, type Bytes } from '../../scenario/bytes.js';
import {
  hasDevice,
  MASK_NAMES,
  UNSET_RULE,
  type DeviceRegion,
  type DeviceSpec,
  type Masks,
  type Region,
  type RegionKind,
  type RegionOf,
  type SizeRule,
} from '../../scenario/region.js';
import { lowerNumbers, placementOf, without, withoutEach, type Candidates } from './edits.js';

const PLAIN_SIZES = [1, 2, 4, 8, 16, 18, 20, 24, 32, 64, 0x1000, 0x2000, 0x10000, 2 ** 32, 2 ** 33].map(
  BigInt,
);

/** 11 22 33 …, which a reader can follow from lane to lane. */
export const countingBytes = (length: number): Bytes =>
  Array.from({ length }, (_, i) => (0x11 * (i + 1)) & 0xff);

/** Cuts a region's byte strings to its size, after dropping `skipped` bytes from their front. */
export function fitted(region: Region, skipped = 0): Region {
  const fit = (bytes: Bytes): Bytes => bytes.slice(skipped, skipped + Number(region.size));
  if (!('init' in region)) return region;
  if (!hasDevice(region)) return { ...region, init: fit(region.init) };
  const masks: Masks = {};
  for (const name of MASK_NAMES) {
    const mask = (region.device as Masks)[name];
    if (mask) masks[name] = fit(mask);
  }
  const init = region.device.type === 'fifo' ? region.init : fit(region.init);
  const contents = region.kind === 'rom-device' && { contents: fit(region.contents) };
  return { ...region, ...contents, init, device: { ...region.device, ...masks } };
}

function* simplerBytes(bytes: Bytes): Candidates<Bytes> {
  if (bytes.length === 0) return;
  yield [];
  if (bytes.length > 8) yield bytes.slice(0, bytes.length >> 1);
  if (!sameBytes(bytes, countingBytes(bytes.length))) yield countingBytes(bytes.length);
}

function* simplerRules(rule: SizeRule): Candidates<SizeRule> {
  if (rule.min || rule.max || rule.unaligned) yield { ...rule, ...UNSET_RULE };
  if (rule.unaligned) yield { ...rule, unaligned: false };
  if (rule.min) yield { ...rule, min: 0 };
  if (rule.max) yield { ...rule, max: 0 };
  if (rule.min > 2) yield { ...rule, min: rule.min / 2 };
  if (rule.max > 1) yield { ...rule, max: rule.max / 2 };
}

function* shorterLists<Item>(items: readonly Item[]): Candidates<Item[]> {
  if (items.length > 1) for (const index of items.keys()) yield items.toSpliced(index, 1);
}

function* simplerDevices(device: DeviceSpec): Candidates<DeviceSpec> {
  if (device.type !== 'memory') yield { type: 'memory' };
  if (device.type !== 'memory' && device.order) yield { type: 'memory', order: device.order };
  yield* withoutEach(device, ['order', ...MASK_NAMES]);
  if (device.type === 'registers' && device.decode !== 'exact') yield { ...device, decode: 'exact' };
  if (device.type === 'remapper')
    for (const changes of shorterLists(device.changes)) yield { ...device, changes };
}

function* simplerDeclarations(region: DeviceRegion): Candidates<Region> {
  yield* withoutEach(region, ['fails', 'eventfds', 'coalesced', 'flushesCoalesced']);
  for (const valid of withoutEach(region.valid, ['accepts'])) yield { ...region, valid };
  for (const simpler of simplerDevices(region.device)) yield fitted({ ...region, device: simpler });
  // Where plain memory hides the harm, a bank of registers is what people know from real devices.
  const { device, impl } = region;
  const isPlain =
    device.type === 'registers' ? device.width === impl.min : device.type === 'memory' && !device.order;
  if (!isPlain && impl.min > 1) {
    const registers = { type: 'registers', width: impl.min, decode: 'exact' } as const;
    yield fitted({ ...region, device: registers, init: countingBytes(16) });
  }
  if (region.narrowWrite !== 'zero') yield { ...region, narrowWrite: 'zero' };
  if (region.endianness !== 'native') yield { ...region, endianness: 'native' };
  if (region.endianness.startsWith('virtio')) yield { ...region, endianness: 'little' };
  for (const simpler of simplerRules(impl)) yield { ...region, impl: simpler };
  for (const valid of simplerRules(region.valid)) {
    yield { ...region, valid, impl: valid.unaligned ? region.impl : { ...region.impl, unaligned: false } };
  }
  if (device.type === 'registers' && device.width > 1) {
    const width = device.width / 2;
    if (impl.min <= 1) yield { ...region, device: { ...device, width } };
    if (impl.min === device.width)
      yield { ...region, device: { ...device, width }, impl: { ...impl, min: width } };
  }
  for (const eventfds of shorterLists(region.eventfds ?? [])) yield { ...region, eventfds };
}

const KINDS: { [Kind in RegionKind]?: (region: RegionOf<Kind>) => Candidates<Region> } = {
  mmio: simplerDeclarations,
  ram: (region) => withoutEach(region, ['dirtyLog']),
  *alias(region) {
    yield* withoutEach(region, ['mask']);
    for (const targetOffset of lowerNumbers(region.targetOffset)) yield { ...region, targetOffset };
  },
  *'rom-device'(region) {
    yield { ...without(region, 'contents', 'romMode'), kind: 'mmio' };
    yield { kind: 'rom', ...placementOf(region), init: region.contents };
    yield* simplerDeclarations(region);
    for (const simpler of simplerBytes(region.contents)) yield { ...region, contents: simpler };
  },
  *iommu(region) {
    for (const page of region.pages) {
      const placement = {
        ...placementOf(region),
        size: region.size - page.offset,
        offset: region.offset + page.offset,
      };
      yield { kind: 'alias', ...placement, target: region.target, targetOffset: page.to };
    }
    for (const pages of shorterLists(region.pages)) yield { ...region, pages };
  },
};

export function* simplerRegions(region: Region, granule: bigint): Candidates<Region> {
  yield* (KINDS[region.kind] as ((region: Region) => Candidates<Region>) | undefined)?.(region) ?? [];
  if (!region.enabled) yield { ...region, enabled: true };
  if (region.readonly) yield { ...region, readonly: false };
  if (region.priority !== 0) yield { ...region, priority: 0 };
  if (Math.abs(region.priority) > 1) yield { ...region, priority: Math.sign(region.priority) };
  const sizes = [...new Set([...PLAIN_SIZES, ...[1n, 2n, 4n].map((count) => count * granule)])];
  for (const size of sizes.sort((a, b) => Number(a - b)))
    if (size < region.size && size % granule === 0n) yield fitted({ ...region, size });
  if ('init' in region) for (const init of simplerBytes(region.init)) yield { ...region, init };
}
