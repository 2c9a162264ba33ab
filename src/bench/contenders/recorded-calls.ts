import type { Device } from '../../dispatch/index.js';
import type { Arena } from '../arena.js';
import { anyAccesses } from './fast.js';

/** The callbacks that a stream leads to, in order. A target is an index in `devices`, `reads` and `writes`. */
export interface Calls {
  devices: Device[];
  reads: Device['read'][];
  writes: Device['write'][];
  length: number;
  targets: Int32Array;
  offsets: Int32Array;
  /** The size, negated for a write. */
  kinds: Int32Array;
  values: Int32Array;
}

/** Runs the stream once through `fast` and notes the calls, with the sum of what they gave. */
export function recordCalls(arena: Arena): { calls: Calls; sum: number } {
  const { hardware, stream } = arena;
  const noted: number[][] = [];
  let sum = 0;
  const spyOn = (device: Device, target: number): Device => ({
    read(offset, size, ...rest) {
      noted.push([target, offset, size, 0]);
      const value = device.read(offset, size, ...rest);
      sum = (sum + value) | 0;
      return value;
    },
    write(offset, size, value, ...rest) {
      noted.push([target, offset, -size, value]);
      device.write(offset, size, value, ...rest);
    },
  });
  const spies = new Map([...hardware.devices].map(([name, device], target) => [name, spyOn(device, target)]));
  hardware.reset();
  anyAccesses(arena.newBus(spies), stream);
  const column = (index: number): Int32Array => Int32Array.from(noted, (row) => row[index] as number);
  const devices: Device[] = [...hardware.devices.values()];
  return {
    calls: {
      devices,
      reads: devices.map(({ read }) => read),
      writes: devices.map(({ write }) => write),
      length: noted.length,
      targets: column(0),
      offsets: column(1),
      kinds: column(2),
      values: column(3),
    },
    sum,
  };
}
