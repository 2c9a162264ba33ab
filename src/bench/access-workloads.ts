import type { QemuTimer } from '../engines/qemu-probe/probe-timer.js';
import { packagePath } from '../host/package-path.js';
import { readText } from '../host/read-text.js';
import { ADDRESS_SPACE_SIZE, larger, smaller } from '../scenario/bytes.js';
import { parseScenario } from '../scenario/parse.js';
import { addressEnd, largestRegion, type ProfileLimits } from '../scenario/profile.js';
import {
  mmioRegion,
  PLACEMENT_DEFAULTS,
  type DeviceFields,
  type Direction,
  type Region,
  type SizeRule,
} from '../scenario/region.js';
import type { Scenario } from '../scenario/scenario.js';
import { Arena } from './arena.js';
import type { Workload } from './contender.js';
import { bigintContender } from './contenders/bigint.js';
import { cContender } from './contenders/c-example.js';
import { fastContender } from './contenders/fast.js';
import { arrayFloor, callbackFloor } from './contenders/floor.js';
import { qemuContender } from './contenders/qemu.js';
import { rp2040jsContender, type ChipClass } from './contenders/rp2040js.js';
import type { LoadOrStore } from './stream.js';
import { gluedContender } from './target/glued-bus.js';
import { inTargetsTerms, targetContender } from './target/target-contender.js';
import type { Target } from './target/target.js';
import { rangesOf, REGISTER_BYTES, withTraffic, type Stretch, type Traffic } from './traffic.js';

/** What is timed beside `fast`: the peers that this machine has, or a user's bus. */
export interface Peers {
  rp2040js?: ChipClass;
  cProgram?: string;
  qemu?: QemuTimer;
  target?: Target;
}

// These suit rp2040js's fixed map as well.
const DEVICES_BASE = 0x4000_0000n;
const DEVICE_STRIDE = 0x4000n;
const DEVICE_BYTES = 0x1000n;
const RAM_BASE = 0x2000_0000n;
const RAM_BYTES = 0x4_0000n;

const SYSTEM: Region = { kind: 'container', name: 'system', size: ADDRESS_SPACE_SIZE, ...PLACEMENT_DEFAULTS };

const inSystem = (regions: Region[]): Omit<Scenario, 'steps'> => ({
  cpuEndian: 'little',
  root: SYSTEM.name,
  regions: [SYSTEM, ...regions],
});

function deviceScenario(
  count: number,
  traffic: Traffic = {},
  fields: Partial<DeviceFields> = {},
  { base = DEVICES_BASE, stride = DEVICE_STRIDE, size = DEVICE_BYTES } = {},
): Scenario {
  const devices = Array.from({ length: count }, (_, i) =>
    mmioRegion({ name: `dev${i}`, size, parent: SYSTEM.name, offset: base + BigInt(i) * stride }, fields),
  );
  const stretches = devices.map(({ offset }): Stretch => [offset, REGISTER_BYTES]);
  return withTraffic(inSystem(devices), stretches, traffic);
}

/** The largest of the boards whose maps ship with the vectors, with loads from the first registers of each range. */
function boardScenario(): Scenario {
  const lines = readText(packagePath('corpus/vectors/boards.jsonl')).trim().split('\n');
  const boards = lines.map((line) => parseScenario((JSON.parse(line) as { scenario: unknown }).scenario));
  const board = boards.reduce((a, b) => (b.regions.length > a.regions.length ? b : a));
  const stretches = rangesOf(board)
    .filter(({ length, offset }) => length >= 4n && offset % 4n === 0n)
    .map(({ start, length }): Stretch => [start, Math.min(REGISTER_BYTES, Number(length)) & -4]);
  return withTraffic(board, stretches, {});
}

/** The loads and stores of any scenario, on the benchmark's devices in place of its own. */
export function scenarioWorkload(
  name: string,
  scenario: Scenario,
  { rp2040js, cProgram, qemu, target }: Peers = {},
): Workload {
  const arena = new Arena(scenario);
  const callbacks = callbackFloor(arena);
  const contenders = [
    callbacks ?? arrayFloor(arena),
    fastContender(arena),
    target || arena.hasMirrors ? undefined : bigintContender(arena),
    rp2040js && rp2040jsContender(arena, rp2040js),
    cProgram === undefined ? undefined : cContender(arena, cProgram),
    qemu && qemuContender(arena, qemu),
    target?.isModule ? gluedContender(arena) : undefined,
    target && targetContender(arena, target, callbacks !== undefined),
  ];
  return { name, unit: 'access', contenders: contenders.filter((contender) => contender !== undefined) };
}

/** Our usual places for devices, or the nearest that a target's addresses and granule allow. */
function layoutWithin(count: number, limits: ProfileLimits): { base: bigint; stride: bigint; size: bigint } {
  const half = addressEnd(limits) / 2n;
  const smallest = larger(BigInt(limits.granule ?? 1), BigInt(REGISTER_BYTES));
  const stride = larger(smaller(DEVICE_STRIDE, half >> BigInt(32 - Math.clz32(count - 1))), smallest);
  const size = larger(smaller(smaller(DEVICE_BYTES, stride), largestRegion(limits, 'mmio')), smallest);
  return { base: smaller(DEVICES_BASE, half), stride, size };
}

function ramScenario(op: Direction, { target }: Peers, banks = 1): Scenario {
  const limits = target?.limits ?? {};
  const base = smaller(RAM_BASE, addressEnd(limits) / 2n);
  const usual = smaller(smaller(RAM_BYTES, base) / BigInt(banks), largestRegion(limits, 'ram'));
  const bankBytes = larger(usual, BigInt(limits.granule ?? 1));
  const regions = Array.from({ length: banks }, (_, i): Region => ({
    kind: 'ram',
    ...PLACEMENT_DEFAULTS,
    name: `ram${i}`,
    size: bankBytes,
    parent: SYSTEM.name,
    offset: base + BigInt(i) * bankBytes,
    init: [],
  }));
  return withTraffic(inSystem(regions), [[base, banks * Number(bankBytes)]], { op });
}

/** One device as the whole map, which is all that a target without the feature `tree` takes. */
function loneDeviceScenario(traffic: Traffic, fields: Partial<DeviceFields>): Scenario {
  const device = mmioRegion({ name: 'dev0', size: 0x1000n }, fields);
  const map = { cpuEndian: 'little', root: device.name, regions: [device] } as const;
  return withTraffic(map, [[0n, REGISTER_BYTES]], traffic);
}

export type WorkloadMaker = (name: string, peers: Peers) => Workload;

const on =
  (scenario: (peers: Peers) => Scenario, without: Peers = {}): WorkloadMaker =>
  (name, peers) => {
    const made = peers.target ? inTargetsTerms(scenario(peers), peers.target) : scenario(peers);
    return scenarioWorkload(name, made, { ...peers, ...without });
  };

/** rp2040js's bus does no splitting, widening or swapping, and has 32-bit addresses and one SRAM. */
const NO_RP2040JS = { rp2040js: undefined };
const NO_C = { cProgram: undefined };

const ofDevices =
  (count: number, traffic: Traffic = {}, fields: Partial<DeviceFields> = {}) =>
  ({ target }: Peers): Scenario =>
    deviceScenario(count, traffic, fields, target && layoutWithin(count, target.limits));

/** For a workload that is about a kind of access, and so means as much on fewer devices. */
const ofAccess =
  (traffic: Traffic, fields: Partial<DeviceFields> = {}, count = 32) =>
  (peers: Peers): Scenario => {
    if (peers.target?.features.has('tree') === false) return loneDeviceScenario(traffic, fields);
    return ofDevices(Math.min(count, peers.target?.limits.maxRegions ?? count), traffic, fields)(peers);
  };

const sizes = (min: number, max: number, unaligned = false): SizeRule => ({ min, max, unaligned });

export const ACCESS_WORKLOADS: Record<string, WorkloadMaker> = {
  'mmio-1': on(ofAccess({}, {}, 1)),
  'mmio-32': on(ofDevices(32)),
  'mmio-1024': on(ofDevices(1024)),
  'mmio-store': on(ofAccess({ op: 'write' }), NO_RP2040JS),
  split: on(ofAccess({}, { impl: sizes(1, 2) }), NO_RP2040JS),
  'store-split': on(ofAccess({ op: 'write' }, { impl: sizes(1, 2) }), NO_RP2040JS),
  widened: on(ofAccess({ size: 1 }, { impl: sizes(4, 4) }), NO_RP2040JS),
  swapped: on(ofAccess({}, { endianness: 'big' }), NO_RP2040JS),
  unaligned: on(ofAccess({ skew: 1 }, { valid: sizes(1, 4, true), impl: sizes(4, 4) }), NO_RP2040JS),
  '64-bit': on(ofAccess({ size: 8 }, { impl: sizes(1, 8) }), NO_RP2040JS),
  'wide-split': on(ofAccess({ size: 8 }, { impl: sizes(1, 4) }), NO_RP2040JS),
  'above-2^53': on(() => deviceScenario(32, {}, {}, { base: 0xffff_8000_c000_0000n }), NO_RP2040JS),
  'shared-page': on(() => deviceScenario(32, {}, {}, { stride: 0x200n, size: 0x200n }), NO_RP2040JS),
  board: on(boardScenario, NO_RP2040JS),
  'ram-load': on((peers) => ramScenario('read', peers), NO_C),
  'ram-store': on((peers) => ramScenario('write', peers), NO_C),
  'banked-ram': on((peers) => ramScenario('read', peers, 4), { ...NO_C, ...NO_RP2040JS }),
};

/** Loads and stores of every size, to devices that take them as they are and to devices that do not. */
function mixedScenario(): Scenario {
  const { steps, ...map } = deviceScenario(16, {}, { impl: sizes(1, 8) });
  const regions = map.regions.map((region, i) => (i > 8 ? { ...region, impl: sizes(2, 2) } : region));
  const mixed = (steps as LoadOrStore[]).map(({ addr }, i): LoadOrStore => {
    const access = { addr: addr & ~7n, size: 1 << (i & 3) };
    return i & 4 ? { op: 'read', ...access } : { op: 'write', ...access, value: 0n };
  });
  return { ...map, regions, steps: mixed };
}

/**
 * Shows every class of device to each place that calls one, as an emulator would. Where V8 has met only one it inlines
 * the callback, and with a few workloads that could happen to one contender and not to another.
 */
export async function mixCallSites({ rp2040js }: Peers): Promise<void> {
  const names = ['mmio-32', 'mmio-store', 'split', 'store-split'];
  const workloads = names.map((name) => (ACCESS_WORKLOADS[name] as WorkloadMaker)(name, { rp2040js }));
  for (const { contenders } of [...workloads, scenarioWorkload('mixed', mixedScenario())])
    for (const contender of contenders) await contender.checksum();
}
