import { slice } from '../../src/scenario/bytes.js';
import { hasDevice, type SizeRule } from '../../src/scenario/region.js';
import type { Place } from '../reference/locate.js';
import {
  largestOf,
  largestSize,
  misalignment,
  referenceRules,
  smallestOf,
} from '../reference/reference-rules.js';
import type { Rules } from '../reference/rules.js';

/** QEMU makes every call of a transaction the same size. */
export function callSize(impl: SizeRule, length: number): number {
  return Math.min(Math.max(length, smallestOf(impl)), largestOf(impl));
}

/** A region that is read-only in itself. One that is only reached through a read-only path is not. */
function isRom({ region }: Place): boolean {
  return region?.kind === 'rom' || (region?.kind === 'ram' && region.readonly);
}

/** Rule 7: only RAM and ROM are cut at an overlay, so a ROM device in ROM mode reaches to its end. */
function romDeviceReach({ region, offset }: Place): number | undefined {
  return region?.kind === 'rom-device' && region.romMode ? Number(region.size - offset) : undefined;
}

/** Rules 4 and 5: outside RAM and devices a buffer moves in pieces of up to 4 bytes. */
export function smallPieces(aligned: boolean): Rules['otherPiece'] {
  return (place, isWrite, left, run) => {
    if (place.kind === 'unassigned') return largestSize(Math.min(left, 4), place.offset, aligned);
    if (isWrite && isRom(place)) return largestSize(run(Math.min(left, 4)), place.offset, aligned);
    return Math.min(left, romDeviceReach(place) ?? run(left));
  };
}

/** QEMU as shipped. The numbers are those of its departures in docs/semantics.md. */
export const qemuRules: Rules = {
  ...referenceRules,

  // 1: valid.min counts only where valid.max is set.
  refuses: ({ valid }, offset, size) =>
    (valid.max !== 0 && (size < valid.min || size > valid.max)) ||
    (!valid.unaligned && misalignment(offset, size) !== 0),

  // 2: calls start at the access's own offset, and its bytes are the first of a wider call.
  read({ impl }, offset, length, callbacks) {
    const size = callSize(impl, length);
    const bytes: number[] = [];
    while (bytes.length < length) bytes.push(...callbacks.read(offset + BigInt(bytes.length), size));
    return bytes.slice(0, length);
  },
  write({ impl }, offset, bytes, callbacks) {
    const size = callSize(impl, bytes.length);
    for (let start = 0; start < bytes.length; start += size) {
      callbacks.write(offset + BigInt(start), slice(bytes, start, size));
    }
  },

  // 3: nothing stops a piece at the end of a device, and it is impl that decides on alignment.
  deviceRun: () => Infinity,
  devicePiece: ({ valid, impl }, offset, left) =>
    largestSize(Math.min(left, valid.max || 4), offset, !impl.unaligned),

  // 4 and 5
  otherPiece: smallPieces(true),
  storageWrite: (place) => (isRom(place) ? 'fail' : 'store'),

  // 6
  splitsAt: (place) => place.region !== undefined && hasDevice(place.region),

  // 8: a loader passes over devices and unassigned space in the pieces of a buffer.
  loaderPiece(place, left) {
    const { region, offset } = place;
    if (!region || !hasDevice(region))
      return place.kind === 'storage' ? 1 : this.otherPiece(place, true, left, () => 1);
    return Math.min(left, romDeviceReach(place) ?? this.devicePiece(region, offset, left));
  },
};
