import { MemoryMap, type Bus, type Region } from '../dispatch/index.js';
import { Prng } from '../fuzz/generate/prng.js';
import type { WorkloadMaker } from './access-workloads.js';
import { localContender, type Contender, type ContenderName, type Workload } from './contender.js';
import { access, benchDevice, type BenchDevice } from './devices.js';
import { patternOf } from './hardware.js';

const COPY_BYTES = 64 << 10;
const COPIES = 16;
const STRIDE = 0x4000;

function bulkWorkload(name: string): Workload {
  const bytes = Uint8Array.from({ length: COPIES * COPY_BYTES }, (_, i) => i % 251);
  const buffer = new Uint8Array(COPY_BYTES);
  const map = new MemoryMap();
  const bus = map.bus(map.ram({ size: BigInt(bytes.length), bytes }));
  const contender = (who: 'floor' | 'fast', copy: (index: number) => void): Contender => {
    const run = (): number => {
      let sum = 0;
      for (let i = 0; i < COPIES; i++) {
        copy(i);
        sum += buffer[COPY_BYTES - 1] as number;
      }
      return sum;
    };
    return localContender(who, { operations: COPIES, run });
  };
  const parts = Array.from({ length: COPIES }, (_, i) =>
    bytes.subarray(i * COPY_BYTES, (i + 1) * COPY_BYTES),
  );
  const floor = contender('floor', (index) => buffer.set(parts[index] as Uint8Array));
  const fast = contender('fast', (index) => bus.read(0, index * COPY_BYTES, buffer));
  return { name, unit: 'copy', contenders: [floor, fast] };
}

interface Placed {
  base: bigint;
  device: BenchDevice;
}

/** In no order, as a board's code maps them. */
function shuffledDevices(count: number): Placed[] {
  const random = new Prng(count);
  return Array.from({ length: count }, (_, id) => ({ key: random.int32(), id }))
    .sort((a, b) => a.key - b.key)
    .map(({ id }) => ({ base: BigInt(id * STRIDE), device: benchDevice(8 * id) }));
}

function build(devices: readonly Placed[]): { bus: Bus; regions: Region[] } {
  const map = new MemoryMap();
  const system = map.container({ size: 1n << 64n });
  const regions = devices.map(({ base, device }) => {
    const region = map.mmio({ size: 0x1000n, device });
    system.add(region, base);
    return region;
  });
  return { bus: map.bus(system), regions };
}

const byBase = (a: Placed, b: Placed): number => (a.base < b.base ? -1 : 1);
const loadFromFirst = (sorted: readonly Placed[]): number => (sorted[0] as Placed).device.read(0, 4, access);
const once = (name: ContenderName, run: () => number): Contender =>
  localContender(name, { operations: 1, run, takesMean: true });

/** Every contender of a map workload ends with a load from the lowest device. */
const sortFloor = (devices: readonly Placed[]): Contender =>
  once('floor', () => loadFromFirst(devices.toSorted(byBase)));

function buildWorkload(name: string, devices: readonly Placed[]): Workload {
  return {
    name,
    unit: 'build',
    contenders: [sortFloor(devices), once('fast', () => build(devices).bus.load32(0, 0))],
  };
}

/** What a dispatcher with a sorted list does: one pass that makes a new list, with no sort. */
function withMoved(sorted: readonly Placed[], device: BenchDevice, base: bigint): Placed[] {
  const moved = sorted.filter((placed) => placed.device !== device);
  moved.splice(moved.findLastIndex((placed) => placed.base < base) + 1, 0, { base, device });
  return moved;
}

function remapWorkload(name: string, devices: readonly Placed[]): Workload {
  const index = devices.findIndex(({ base }) => base !== 0n);
  let moves = 0;
  const nextBase = (): bigint => BigInt((devices.length + (moves++ & 1)) * STRIDE);
  const sorted = devices.toSorted(byBase);
  const { device } = devices[index] as Placed;
  const { bus, regions } = build(devices);
  const remap = (): number => {
    (regions[index] as Region).update({ offset: nextBase() });
    return bus.load32(0, 0);
  };
  return {
    name,
    unit: 'remap',
    contenders: [
      once('floor', () => loadFromFirst(withMoved(sorted, device, nextBase()))),
      once('fast', remap),
    ],
  };
}

const BANK_BYTES = 0x4000;
const BANKS = 4;
const SWITCHES = 4096;

/** A cartridge: an alias moves along its ROM, and a load follows. The floor sets an index. */
function bankSwitchWorkload(name: string): Workload {
  const bytes = Uint8Array.from({ length: BANKS * BANK_BYTES }, (_, i) => patternOf(i));
  const view = new DataView(bytes.buffer);
  const map = new MemoryMap();
  const system = map.container({ size: 1n << 16n });
  const bank = map.alias({
    size: BigInt(BANK_BYTES),
    target: map.rom({ size: BigInt(bytes.length), bytes }),
  });
  system.add(bank, BigInt(BANK_BYTES));
  const bus = map.bus(system);
  const offsets = Array.from({ length: BANKS }, (_, i) => BigInt(i * BANK_BYTES));
  const pointer = { base: 0 };
  const floor = (): number => {
    let sum = 0;
    for (let i = 0; i < SWITCHES; i++) {
      pointer.base = (i % BANKS) * BANK_BYTES;
      sum = (sum + view.getInt32(pointer.base + i, true)) | 0;
    }
    return sum;
  };
  const fast = (): number => {
    let sum = 0;
    for (let i = 0; i < SWITCHES; i++) {
      bank.update({ targetOffset: offsets[i % BANKS] });
      sum = (sum + bus.load32(0, BANK_BYTES + i)) | 0;
    }
    return sum;
  };
  const contenders = [
    localContender('floor', { operations: SWITCHES, run: floor }),
    localContender('fast', { operations: SWITCHES, run: fast }),
  ];
  return { name, unit: 'remap', contenders };
}

const MAP_SIZES = [100, 1000, 10_000];

const atEachSize = (prefix: string, make: typeof buildWorkload): Record<string, WorkloadMaker> =>
  Object.fromEntries(
    MAP_SIZES.map((count) => [`${prefix}-${count}`, (name: string) => make(name, shuffledDevices(count))]),
  );

export const MAP_WORKLOADS: Record<string, WorkloadMaker> = {
  'dma-64k': bulkWorkload,
  ...atEachSize('build', buildWorkload),
  ...atEachSize('remap', remapWorkload),
  'bank-switch': bankSwitchWorkload,
};
