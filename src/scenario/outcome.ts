import { sameBytes, type Bytes } from './bytes.js';
import type { Direction } from './region.js';
import type { Attrs } from './step.js';

export const ERRORS = ['device-error', 'decode-error', 'access-error'] as const;
export type AccessError = (typeof ERRORS)[number];

/** `ok`, or the errors met, joined by `+` in the order of {@link ERRORS}. */
export type Status = string;

/** One callback, or the signal that an ioeventfd gave in its place. */
export interface Call {
  region: string;
  op: Direction | 'signal';
  offset: bigint;
  size: number;
  /** What the callback was given, or what it returned before that was cut to `size`. */
  value: bigint;
  attrs?: Attrs;
}

export interface StepOutcome {
  status: Status;
  value?: bigint;
  data?: Bytes;
  /** Offsets of the dirty pages, rising. */
  pages?: readonly bigint[];
  calls: readonly Call[];
}

export interface Outcome {
  steps: readonly StepOutcome[];
}

/** What a step gives back besides its status, if anything. */
export type StepResult = Pick<StepOutcome, 'value' | 'data' | 'pages'> | void;

/** Always the same fields, which keeps comparison fast. */
export function stepOutcome(status: Status, result: StepResult, calls: readonly Call[]): StepOutcome {
  const given = result as Exclude<StepResult, void> | undefined;
  return { status, value: given?.value, data: given?.data, pages: given?.pages, calls };
}

export function statusOf(errors: readonly AccessError[]): Status {
  if (errors.length < 2) return errors[0] ?? 'ok';
  return ERRORS.filter((error) => errors.includes(error)).join('+');
}

export function sameAttrs(a: Attrs | undefined, b: Attrs | undefined): boolean {
  return (a?.secure ?? false) === (b?.secure ?? false) && (a?.requesterId ?? 0) === (b?.requesterId ?? 0);
}

/** The same callback at the same place, whatever the value. */
export function sameCallShape(a: Call, b: Call): boolean {
  return a.region === b.region && a.op === b.op && a.offset === b.offset && a.size === b.size;
}

export const sameCallShapes = (a: readonly Call[], b: readonly Call[]): boolean =>
  a.length === b.length && a.every((call, i) => sameCallShape(call, b[i] as Call));

/** Values count in their low `size` bytes only. */
export function sameCalls(a: readonly Call[], b: readonly Call[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) {
    const left = a[i] as Call;
    const right = b[i] as Call;
    if (!sameCallShape(left, right) || (left.attrs !== right.attrs && !sameAttrs(left.attrs, right.attrs)))
      return false;
    if (left.value !== right.value && BigInt.asUintN(8 * left.size, left.value ^ right.value) !== 0n)
      return false;
  }
  return true;
}

/** What the guest gets back, status aside. */
export function sameResult(a: StepOutcome, b: StepOutcome): boolean {
  return a.value === b.value && sameBytes(a.data, b.data) && a.pages?.join() === b.pages?.join();
}

export function sameStepOutcome(a: StepOutcome, b: StepOutcome): boolean {
  return a.status === b.status && sameResult(a, b) && sameCalls(a.calls, b.calls);
}
