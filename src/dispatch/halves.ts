// 64-bit numbers as two signed 32-bit halves. Only the conversions here touch BigInt.

const whole = new BigUint64Array(1);
const halves = new Int32Array(whole.buffer);
const LOW = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 0 : 1;
const HIGH = 1 - LOW;

/** Bits 0 to 31, signed. */
export function lowHalf(value: bigint): number {
  whole[0] = value;
  return halves[LOW] as number;
}

/** Bits 32 to 63, signed. */
export function highHalf(value: bigint): number {
  whole[0] = value;
  return halves[HIGH] as number;
}

/** The unsigned 64-bit number with these halves. */
export function joinHalves(high: number, low: number): bigint {
  halves[LOW] = low;
  halves[HIGH] = high;
  return whole[0] as bigint;
}

/** The high half after adding a `delta` that is not negative. */
export function highAfter(high: number, low: number, delta: number): number {
  return (low + delta) >>> 0 < low >>> 0 ? (high + 1) | 0 : high | 0;
}

export function isBelow(high: number, low: number, otherHigh: number, otherLow: number): boolean {
  return high === otherHigh ? low >>> 0 < otherLow >>> 0 : high >>> 0 < otherHigh >>> 0;
}
