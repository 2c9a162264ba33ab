import { plus, zeros } from '../../src/scenario/bytes.js';
import type { DeviceRegion } from '../../src/scenario/region.js';
import { callSize, qemuRules, smallPieces } from '../qemu/qemu-rules.js';
import { largestSize, misalignment } from '../reference/reference-rules.js';
import type { Rules } from '../reference/rules.js';

/** The units that the patch reads for an access. The access begins `back` bytes into the first. */
interface Units {
  offsets: bigint[];
  size: number;
  back: number;
}

/** Rules 2 and 3. There are no units where the patch leaves the access to the code as shipped. */
function unitsFor(
  { impl, size: regionSize }: DeviceRegion,
  offset: bigint,
  length: number,
): Units | undefined {
  const size = callSize(impl, length);
  const end = plus(offset, length);
  const back = impl.unaligned && end <= regionSize ? 0 : misalignment(offset, size);
  if (back === 0 && size <= length) return undefined;
  const offsets: bigint[] = [];
  for (let at = plus(offset, -back); at < end && at < regionSize; at = plus(at, size)) offsets.push(at);
  return { offsets, size, back };
}

/** The qemu-devel RFC "system/memory: support unaligned access" of November 2024, on a little-endian host. */
export const rfcRules: Rules = {
  ...qemuRules,

  // 1: alignment limits no piece of a buffer.
  devicePiece: ({ valid }, offset, left) => largestSize(Math.min(left, valid.max || 4), offset, false),
  otherPiece: smallPieces(false),

  read(region, offset, length, callbacks) {
    const units = unitsFor(region, offset, length);
    if (!units) return qemuRules.read(region, offset, length, callbacks);
    const given = units.offsets.flatMap((at) => callbacks.read(at, units.size));
    return [...given, ...zeros(length)].slice(units.back, units.back + length);
  },

  // Every unit is read before any is written, even one that the access covers.
  write(region, offset, bytes, callbacks) {
    const units = unitsFor(region, offset, bytes.length);
    if (!units) return qemuRules.write(region, offset, bytes, callbacks);
    const { offsets, size, back } = units;
    const lanes = offsets.flatMap((at) => callbacks.read(at, size));
    lanes.splice(back, bytes.length, ...bytes);
    offsets.forEach((at, unit) => callbacks.write(at, lanes.slice(unit * size, (unit + 1) * size)));
  },
};
