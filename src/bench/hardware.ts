import type { Parts } from '../engines/fast/fast-machine.js';
import { hasDevice } from '../scenario/region.js';
import type { Scenario } from '../scenario/scenario.js';
import { benchDevice, type BenchDevice } from './devices.js';

/** Larger RAM and ROM stay sparse, which only `fast` can serve. */
const MAX_MEMORY_BYTES = 16n << 20n;

/** The byte that each memory starts with at an offset. */
export const patternOf = (offset: number): number => Math.imul(offset, 0x9e3779b1) >>> 24;

/** The devices and memory that every contender of one workload drives. */
export class Hardware implements Parts {
  readonly devices = new Map<string, BenchDevice>();
  readonly memories = new Map<string, Uint8Array>();

  constructor({ regions }: Scenario) {
    for (const region of regions) {
      const { name, kind, size } = region;
      if (hasDevice(region)) this.devices.set(name, benchDevice(this.devices.size));
      if ((kind === 'ram' || kind === 'rom') && size <= MAX_MEMORY_BYTES)
        this.memories.set(name, new Uint8Array(Number(size)));
    }
  }

  reset(): void {
    for (const device of this.devices.values()) device.reset();
    for (const bytes of this.memories.values())
      for (let i = 0; i < bytes.length; i++) bytes[i] = patternOf(i);
  }

  deviceHash(): number {
    return [...this.devices.values()].reduce(
      (hash, { state, registers }) => registers.reduce(mix, mix(hash, state)),
      0,
    );
  }

  /** Of all that a store can change. */
  hash(memories = [...this.memories.values()]): number {
    return memories.reduce((hash, bytes) => bytes.reduce(mix, hash), this.deviceHash());
  }
}

function mix(hash: number, value: number): number {
  return (Math.imul(hash, 31) + value) | 0;
}
