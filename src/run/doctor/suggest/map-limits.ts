// Which maps an engine takes.
import { hex } from '../../../scenario/bytes.js';
import type { Region, RegionKind } from '../../../scenario/region.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { contentsOf, deviceAt, onBus, onFoothold, placed, readAt, type Foothold } from './foothold.js';
import { wentWrong, type Inquiry, type Reception } from './inquiry.js';

/** An engine may really allocate what it is asked for, so sizes between this and the absurd are not tried. */
const LARGEST_TRIED = 1n << 26n;
/** No map that is drawn has more regions than the last of these. */
const REGION_COUNTS = [2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640, 768];

/** The first case that goes wrong, with the one before it. */
async function firstFault<Key>(
  inquiry: Inquiry,
  keys: Iterable<Key>,
  scenarioOf: (key: Key) => Scenario,
): Promise<(Reception & { key: Key; lastGood?: Key }) | undefined> {
  let lastGood: Key | undefined;
  for (const key of keys) {
    const reception = await inquiry.ask(scenarioOf(key));
    if (wentWrong(reception)) return { ...reception, key, lastGood };
    if (reception.is === 'right') lastGood = key;
  }
  return undefined;
}

function* doubling(from: bigint, to: bigint): Generator<bigint> {
  for (let value = from; value <= to; value *= 2n) yield value;
}

const bitsOf = (value: bigint): number => (value - 1n).toString(2).length;
/** For limits that are hardly ever bugs. */
const plainly = ({ is, words }: Reception): string => (is === 'wrong' ? 'was answered wrongly' : words);

/** Two devices that differ only in one high bit, since an engine that drops the bit still finds a lone one. */
async function learnAddressBits(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const { base, span, accessSize } = foothold;
  const least = 1n << BigInt(bitsOf(base + span));
  const fault = await firstFault(inquiry, doubling(least, 1n << 63n), (high) => {
    const devices = [deviceAt(foothold, 'a', base), deviceAt(foothold, 'b', high + base)];
    return onBus(foothold, devices, [base, high + base + BigInt(accessSize)]);
  });
  if (!fault) return;
  const reason = `a device at ${hex(fault.key + base)} ${plainly(fault)}`;
  inquiry.limit('addressBits', Math.max(8, bitsOf(fault.key)), reason);
}

async function learnGranule(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const { base, span, features } = foothold;
  const smallest = Math.min(...(inquiry.limits.sizes ?? [1]));
  const narrow = { ...foothold, accessSize: Math.max(smallest, inquiry.limits.declaration?.valid?.min ?? 0) };
  const sizes = [...doubling(1n, span / 2n)].reverse();
  const fault = await firstFault(inquiry, sizes, (size) => {
    const steps = size >= narrow.accessSize;
    if (!features.has('tree'))
      return onFoothold({ ...narrow, span: size }, steps ? [readAt(narrow, 0n)] : []);
    const devices = ['a', 'b'].map((name, i) =>
      deviceAt(foothold, name, base + BigInt(i + 1) * size, { size }),
    );
    return onBus(narrow, devices, steps ? [base, base + size, base + 2n * size] : []);
  });
  if (fault)
    inquiry.limit('granule', Number(2n * fault.key), `a device of ${hex(fault.key)} bytes ${plainly(fault)}`);
}

function samplesOfKinds(foothold: Foothold): Partial<Record<RegionKind, Region[]>> {
  const { base, span } = foothold;
  const [place, init] = [placed('b', base + span, span), contentsOf('b')];
  const [device, second] = [deviceAt(foothold, 'a', base), deviceAt(foothold, 'b', base + span)];
  const pages = [{ offset: 0n, to: 0n, access: 'read-write' as const }];
  return {
    mmio: [second],
    ram: [{ ...place, kind: 'ram', init }],
    rom: [{ ...place, kind: 'rom', init }],
    'rom-device': [{ ...second, kind: 'rom-device', contents: init, romMode: true }],
    alias: [device, { ...place, kind: 'alias', target: device.name, targetOffset: 0n }],
    container: [{ ...place, kind: 'container' }, deviceAt(foothold, 'c', 0n, { parent: 'b' })],
    reservation: [{ ...place, kind: 'reservation' }],
    iommu: [device, { ...place, kind: 'iommu', target: device.name, pageSize: span, pages }],
  };
}

async function learnKinds(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const kinds: RegionKind[] = [];
  const faults: string[] = [];
  for (const [kind, regions] of Object.entries(samplesOfKinds(foothold))) {
    const reception = await inquiry.ask(onBus(foothold, regions, [foothold.base + foothold.span]));
    if (reception.is === 'right') kinds.push(kind as RegionKind);
    if (wentWrong(reception)) faults.push(kind);
  }
  if (faults.length > 0) inquiry.limit('kinds', kinds, `it failed or went wrong on ${faults.join(', ')}`);
}

async function learnNesting(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const { base, span } = foothold;
  const nested = [deviceAt(foothold, 'a', base + span), deviceAt(foothold, 'b', 0n, { parent: 'a' })];
  const lone = deviceAt(foothold, 'a', 0n, { parent: undefined });
  const samples: Record<string, Scenario> = {
    'a region inside another': onBus(foothold, nested, [base + span]),
    'a disabled region': onBus(foothold, [deviceAt(foothold, 'a', base, { enabled: false })], [base]),
    'a readonly region': onBus(foothold, [deviceAt(foothold, 'a', base, { readonly: true })], [base]),
    'a device as the root': { ...onBus(foothold, [], [0n]), root: lone.name, regions: [lone] },
  };
  const fault = await firstFault(inquiry, Object.keys(samples), (name) => samples[name] as Scenario);
  if (fault) inquiry.limit('nesting', false, `${fault.key} ${plainly(fault)}`);
}

async function learnOverlap(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const { base } = foothold;
  const pair = [deviceAt(foothold, 'a', base), deviceAt(foothold, 'b', base, { priority: 1 })];
  const fault = await firstFault(inquiry, [pair, pair.toReversed()], (both) => onBus(foothold, both, [base]));
  if (fault) inquiry.limit('overlap', false, `a device over another of lower priority ${plainly(fault)}`);
}

async function learnLargest(inquiry: Inquiry, foothold: Foothold, kind: 'mmio' | 'ram'): Promise<void> {
  const { base, span, features } = foothold;
  const huge = 1n << BigInt(Math.min(48, (inquiry.limits.addressBits ?? 64) - 1));
  const scenarioOf = (size: bigint): Scenario => {
    const addresses = [base, base + size - span];
    const reads = addresses.map((addr) => readAt(foothold, addr));
    if (!features.has('tree')) return onFoothold({ ...foothold, span: size }, reads);
    const ram: Region = { ...placed('a', base, size), kind: 'ram', init: contentsOf('a') };
    return onBus(foothold, [kind === 'ram' ? ram : deviceAt(foothold, 'a', base, { size })], addresses);
  };
  const fault = await firstFault(inquiry, [...doubling(2n * span, LARGEST_TRIED), huge], scenarioOf);
  if (!fault) return;
  const largest = fault.lastGood ?? span;
  const reason = `${kind === 'ram' ? 'RAM' : 'a device'} of ${hex(fault.key)} bytes ${plainly(fault)}`;
  // A lone device is the whole address space.
  if (!features.has('tree') && largest >= 256n) inquiry.limit('addressBits', bitsOf(largest), reason);
  else
    inquiry.limit(kind === 'ram' ? 'maxStorageSize' : 'maxRegionSize', Math.max(64, Number(largest)), reason);
}

async function learnRegionCount(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const withDevices = (count: number): Scenario => {
    const offsets = Array.from({ length: count }, (_, i) => foothold.base + BigInt(i) * foothold.span);
    const devices = offsets.map((offset, i) => deviceAt(foothold, `r${i}`, offset));
    return onBus(foothold, devices, offsets.slice(-1));
  };
  const tooMany = (await firstFault(inquiry, REGION_COUNTS, withDevices))?.key;
  if (tooMany === undefined) return;
  const enough = REGION_COUNTS.findLast((count) => count < tooMany) ?? 1;
  const counts = Array.from({ length: tooMany - enough }, (_, i) => enough + 1 + i);
  const fault = await firstFault(inquiry, counts, withDevices);
  if (fault) inquiry.limit('maxRegions', fault.key - 1, `a map of ${fault.key} devices ${fault.words}`);
}

export async function learnMaps(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  if (foothold.map) return;
  if (foothold.features.has('tree')) await learnAddressBits(inquiry, foothold);
  await learnGranule(inquiry, foothold);
  await learnLargest(inquiry, foothold, 'mmio');
  if (!foothold.features.has('tree')) return;
  await learnRegionCount(inquiry, foothold);
  await learnNesting(inquiry, foothold);
  await learnKinds(inquiry, foothold);
  await learnOverlap(inquiry, foothold);
  await learnLargest(inquiry, foothold, 'ram');
}
