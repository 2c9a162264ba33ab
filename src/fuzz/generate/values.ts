import { joinHalves } from '../../dispatch/index.js';
import { ADDRESS_SPACE_SIZE, larger, smaller } from '../../scenario/bytes.js';
import type { Prng } from './prng.js';

/** Of a TLB and of a dirty log. */
export const PAGE_BYTES = 0x1000n;

/** Where 32-bit, signed and floating-point arithmetic go wrong, and where pages and the space end. */
export const BOUNDARIES: readonly bigint[] = [
  PAGE_BYTES,
  0x10000n,
  1n << 30n,
  1n << 31n,
  1n << 32n,
  3n << 32n,
  1n << 53n,
  1n << 63n,
  ADDRESS_SPACE_SIZE,
];

/** Random in its low `size` bytes. */
export function randomBits(random: Prng, size: number): bigint {
  return size < 8
    ? joinHalves(0, random.int32() >>> (32 - 8 * size))
    : joinHalves(random.int32(), random.int32());
}

const BITS = Array.from({ length: 64 }, (_, bit) => 1n << BigInt(bit));
/** By size. */
const EDGE_VALUES = Array.from({ length: 9 }, (_, size) => {
  const top = BITS[8 * size - 1] ?? 0n;
  return [0n, 1n, 2n, 3n, top, top - 1n, 2n * top - 1n];
});

/** A value of `size` bytes: mostly random, sometimes an edge. */
export function drawValue(random: Prng, size: number): bigint {
  if (!random.chance(0.15)) return randomBits(random, size);
  return random.chance(0.125)
    ? (BITS[random.below(8 * size)] as bigint)
    : random.pick(EDGE_VALUES[size] as bigint[]);
}

/** No two of 256 bytes are alike, and no two blocks of 256, so that a byte from the wrong lane or bank shows. */
export function distinctBytes(random: Prng, length: number): number[] {
  const first = random.below(256);
  const oddStride = 2 * random.between(4, 120) + 1;
  const bytes = new Array<number>(length);
  for (let i = 0; i < length; i++) bytes[i] = (first + i * oddStride + (i >> 8)) & 0xff;
  return bytes;
}

const LAST_ADDRESS = ADDRESS_SPACE_SIZE - 1n;

/** The nearest address that exists. */
export const clampAddress = (value: bigint): bigint => larger(0n, smaller(value, LAST_ADDRESS));

/** `grain` is a power of two. */
export const alignDown = (value: bigint, grain: bigint): bigint => (grain === 1n ? value : value & -grain);
export const alignUp = (value: bigint, grain: bigint): bigint => (grain === 1n ? value : -(-value & -grain));
