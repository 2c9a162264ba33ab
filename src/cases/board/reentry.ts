import { sameCalls, sameCallShape, sameCallShapes, type Call } from '../../scenario/outcome.js';

const isSameCall = (a: Call, b: Call): boolean =>
  a.op === 'read' ? sameCallShape(a, b) : sameCalls([a], [b]);

/**
 * A device whose DMA points at its own registers is called again from within its callback, and the trace does not
 * tell those calls from the step's. It has happened if all that QEMU's dispatch is known to make is there, with more
 * of the same kind, and the whole is not simply what is right. Gives the step's own calls if so.
 */
export function callsWithoutReentry(
  traced: readonly Call[],
  known: readonly Call[],
  right: readonly Call[],
): Call[] | undefined {
  const op = known[0]?.op;
  if (op === undefined || traced.filter((call) => call.op === op).length <= known.length) return undefined;
  if (sameCallShapes(traced, right)) return undefined;
  // A write is traced before its callback, and a read after it.
  const outermostFirst = (calls: readonly Call[]): Call[] =>
    op === 'read' ? calls.toReversed() : [...calls];
  const wanted = outermostFirst(known);
  const own: Call[] = [];
  for (const call of outermostFirst(traced)) {
    const next = wanted[own.length];
    if (next && isSameCall(call, next)) own.push(call);
  }
  return own.length === known.length ? outermostFirst(own) : undefined;
}
