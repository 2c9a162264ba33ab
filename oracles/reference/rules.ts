import type { Bytes } from '../../src/scenario/bytes.js';
import type { DeviceRegion } from '../../src/scenario/region.js';
import type { Place } from './locate.js';

/** A device's callbacks, on bytes in address order. */
export interface Callbacks {
  read(offset: bigint, size: number): number[];
  write(offset: bigint, bytes: Bytes): void;
}

/** The length of the run at a place, counted no further than `limit`. */
export type RunLength = (limit: number) => number;

/** The decisions on which dispatchers differ. The reference's are in reference-rules.ts. */
export interface Rules {
  /** How far one access may reach in a device. */
  deviceRun(region: DeviceRegion, offset: bigint): number;
  /** How many of the `left` bytes of a buffer go in the next piece in a device. */
  devicePiece(region: DeviceRegion, offset: bigint, left: number): number;
  /** The same in storage or unassigned space. */
  otherPiece(place: Place, isWrite: boolean, left: number, run: RunLength): number;
  /** Whether a load or store that starts here and does not fit in the run goes on as a buffer. If not, it fails. */
  splitsAt(place: Place): boolean;
  /** How many bytes of a `writeRom` share the fate of the one at this place. */
  loaderPiece(place: Place, left: number): number;
  storageWrite(place: Place): 'store' | 'drop' | 'fail';
  refuses(region: DeviceRegion, offset: bigint, size: number): boolean;
  read(region: DeviceRegion, offset: bigint, size: number, callbacks: Callbacks): number[];
  write(region: DeviceRegion, offset: bigint, bytes: Bytes, callbacks: Callbacks): void;
}
