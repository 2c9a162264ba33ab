export type Endian = 'little' | 'big';

/** Bytes in address order, each 0 to 255. */
export type Bytes = readonly number[];

export const ADDRESS_SPACE_SIZE = 1n << 64n;

// V8 compiles typed-array access inline, while each BigInt shift, remainder or conversion is a call into C++.
const word = new BigUint64Array(1);
const wordBytes = new Uint8Array(word.buffer);
const wordHalves = new Int32Array(word.buffer);
/** XORed with a byte's significance, gives its index in `wordBytes` on this host. */
const HOST_FLIP = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 0 : 7;
const SMALL_BIGINTS = Array.from({ length: 256 }, (_, i) => BigInt(i - 128));

/** `value + BigInt(delta)` */
export function plus(value: bigint, delta: number): bigint {
  return delta === 0
    ? value
    : value + (delta >= -128 && delta < 128 ? (SMALL_BIGINTS[delta + 128] as bigint) : BigInt(delta));
}

/** `Number(value % 256n)` */
export function lowByte(value: bigint): number {
  word[0] = value;
  return wordBytes[HOST_FLIP] as number;
}

/** `Number(BigInt.asIntN(32, value))` */
export function lowBits(value: bigint): number {
  word[0] = value;
  return wordHalves[HOST_FLIP & 1] as number;
}

/** `Number(value)`, for a value from 0 to 2^64. */
export function toNumber(value: bigint): number {
  word[0] = value;
  const low = wordHalves[HOST_FLIP & 1] as number;
  return low > 0 && wordHalves[~HOST_FLIP & 1] === 0 ? low : value === 0n ? 0 : Number(value);
}

export const smaller = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

export function zeros(length: number): number[] {
  const bytes = new Array<number>(length);
  for (let i = 0; i < length; i++) bytes[i] = 0;
  return bytes;
}

/** `length` bytes from `start`, with zeros for any past the end. */
export function slice(bytes: Bytes, start: number, length: number): number[] {
  const part = new Array<number>(length);
  for (let i = 0; i < length; i++) part[i] = start + i < bytes.length ? (bytes[start + i] as number) : 0;
  return part;
}

/** The low `size` bytes of a value. */
export function bytesOf(value: bigint, size: number, endian: Endian): number[] {
  const bytes = new Array<number>(size);
  const little = endian === 'little';
  word[0] = value;
  for (let i = 0; i < size; i++) {
    if (i > 0 && i % 8 === 0) word[0] = value >> BigInt(8 * i);
    bytes[little ? i : size - 1 - i] = wordBytes[(i & 7) ^ HOST_FLIP] as number;
  }
  return bytes;
}

export function valueOf(bytes: Bytes, endian: Endian): bigint {
  const size = bytes.length;
  const little = endian === 'little';
  if (size > 8) {
    const [low, rest] = little ? [bytes.slice(0, 8), bytes.slice(8)] : [bytes.slice(-8), bytes.slice(0, -8)];
    return valueOf(low, endian) | (valueOf(rest, endian) << 64n);
  }
  wordHalves[0] = wordHalves[1] = 0;
  for (let i = 0; i < size; i++) wordBytes[i ^ HOST_FLIP] = bytes[little ? i : size - 1 - i] as number;
  return word[0] as bigint;
}

export function sameBytes(a: Bytes | undefined, b: Bytes | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function hex(value: bigint | number): string {
  return `0x${value.toString(16)}`;
}

/** One character for each byte, for comparing. A call takes only so many arguments. */
export function bytesAsText(bytes: Bytes): string {
  return bytes.length <= 4096 ? String.fromCharCode(...bytes) : Buffer.from(bytes).toString('latin1');
}

export function bytesToHex(bytes: Bytes): string {
  return Buffer.from(bytes).toString('hex');
}

/** The caller has checked that `text` is pairs of hex digits. */
export function hexToBytes(text: string): number[] {
  return Array.from(Buffer.from(text, 'hex'));
}
