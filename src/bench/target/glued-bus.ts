// The benchmark's devices and loop, in the form that a `busTarget` bus knows.
import { highHalf, joinHalves, lowHalf, type Device } from '../../dispatch/index.js';
import type { BusUnderTest } from '../../run/library/bus-target.js';
import { devicesOf, type MappedDevice } from '../../run/library/devices.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Arena } from '../arena.js';
import type { Contender } from '../contender.js';
import { access, type BenchDevice } from '../devices.js';
import type { Hardware } from '../hardware.js';
import type { Accesses } from './timing-job.js';

export type LoadsAndStores = Required<Pick<BusUnderTest, 'read' | 'write'>>;

const low32 = (value: bigint | number): number => (typeof value === 'bigint' ? lowHalf(value) : value | 0);
const cut = (value: number, size: number): number => (size < 4 ? value & ((1 << (8 * size)) - 1) : value);

export function mappedDevices(map: Scenario, hardware: Hardware): MappedDevice[] {
  return devicesOf(map, {}).devices.map((mapped) => {
    const device = hardware.devices.get(mapped.name) as BenchDevice;
    const { read, write } = device as Device;
    return {
      ...mapped,
      read(offset, size) {
        const low = read.call(device, low32(offset), size, access, 0);
        return joinHalves(size === 8 ? access.high : 0, cut(low, size));
      },
      write: (offset, size, value) =>
        write.call(device, low32(offset), size, cut(low32(value), size), access, 0),
    };
  });
}

/** Gives the sum that `fast`'s loops give. */
export function accessAll(bus: LoadsAndStores, { kinds, addresses, values }: Accesses): number {
  let sum = 0;
  for (let i = 0; i < kinds.length; i++) {
    const kind = kinds[i] as number;
    if (kind < 0) {
      bus.write(addresses[i] as bigint, -kind, values[i] as bigint);
      continue;
    }
    const value = bus.read(addresses[i] as bigint, kind);
    sum = (sum + cut(low32(value), kind) + (kind === 8 ? highHalf(BigInt(value)) : 0)) | 0;
  }
  return sum;
}

function unglued({ read, write }: MappedDevice): Device {
  return {
    read(offset, size, current) {
      const value = read(offset, size);
      if (size === 8) current.high = highHalf(value);
      return lowHalf(value);
    },
    write: (offset, size, value, { high }) =>
      write(offset, size, size === 8 ? joinHalves(high, value) : value),
  };
}

/** `fast` behind the BigInts of `busTarget`, which a module's bus cannot be timed without. */
export function gluedContender(arena: Arena): Contender {
  const { scenario, hardware, stream } = arena;
  const devices = new Map(mappedDevices(scenario, hardware).map((device) => [device.name, unglued(device)]));
  const bus = arena.newBus(devices);
  const glue: LoadsAndStores = {
    read(address, size) {
      const high = highHalf(address);
      const low = lowHalf(address);
      if (size === 4) return bus.load32(high, low);
      if (size !== 8) return size === 2 ? bus.load16(high, low) : bus.load8(high, low);
      const value = bus.load64(high, low);
      return joinHalves(bus.high, value);
    },
    write(address, size, value) {
      const high = highHalf(address);
      const low = lowHalf(address);
      if (size === 4) bus.store32(high, low, lowHalf(value));
      else if (size === 2) bus.store16(high, low, lowHalf(value));
      else if (size === 1) bus.store8(high, low, lowHalf(value));
      else bus.store64(high, low, highHalf(value), lowHalf(value));
    },
  };
  return arena.contender('glued', () => accessAll(glue, stream));
}
