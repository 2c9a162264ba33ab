import type { StepTrace } from '../../fuzz/compare/trace.js';
import type { Refusal, TracedCall } from '../../qemu/qtest-reply.js';
import type { Call } from '../../scenario/outcome.js';
import { STEP_KINDS } from '../../scenario/step.js';
import { qemuNameOf } from './regions.js';

/** How far past a region's end QEMU may carry an access. */
const OVERRUN_BYTES = 8n;

function isNear(pieces: StepTrace['pieces'], name: string, offset: bigint): boolean {
  return pieces.some(
    ({ place, bytes }) =>
      qemuNameOf(place.region?.name ?? '') === name &&
      offset > place.offset - OVERRUN_BYTES &&
      offset < place.offset + BigInt(bytes.length) + OVERRUN_BYTES,
  );
}

/**
 * The traced callbacks that serve a step, in the scenario's terms.
 * A device's own accesses, to other regions or far off in its own, are in the trace too, and are left out.
 */
export function callsOfStep(
  traced: readonly TracedCall[],
  { pieces }: StepTrace,
  placeOf: (name: string) => bigint,
): { call: Call; mr: bigint }[] {
  const touched = pieces.flatMap(({ place: { kind, region, offset } }) =>
    kind === 'device' && region ? [{ region, offset, base: placeOf(region.name) }] : [],
  );
  const calls = traced.flatMap(({ op, mr, addr, size, value, name }) => {
    const callAt = (region: string, offset: bigint): Call => ({ region, op, offset, size, value });
    const named = touched.filter(({ region }) => qemuNameOf(region.name) === name);
    const reaches = (slack: bigint) => (own: (typeof touched)[number]) =>
      addr >= own.base && addr < own.base + own.region.size + slack;
    const placed = named.find(reaches(0n)) ?? named.find(reaches(OVERRUN_BYTES));
    if (placed) return [{ call: callAt(placed.region.name, addr - placed.base), mr }];
    // The dump does not show the parents of a region that only an alias reaches, so count from the first call.
    const [first] = named;
    const firstCall = traced.find((call) => call.name === name);
    if (!first || firstCall?.mr !== mr || addr < firstCall.addr) return [];
    return [{ call: callAt(first.region.name, first.offset + addr - firstCall.addr), mr }];
  });
  const near = calls.filter(({ call }) => isNear(pieces, qemuNameOf(call.region), call.offset));
  // If the only calls are far off, they are what dispatch made of the step.
  return near.length > 0 ? near : calls;
}

/** The same for the refusals in QEMU's log. */
export function refusalsOfStep(refusals: readonly Refusal[], { step, pieces }: StepTrace): Refusal[] {
  const hasHole = pieces.some(({ place }) => place.kind !== 'storage' && place.kind !== 'device');
  const isOwn = ({ name, offset }: Refusal): boolean =>
    name === '(null)' || name === ''
      ? hasHole || pieces.some(({ addr }) => addr <= offset && offset < addr + OVERRUN_BYTES)
      : isNear(pieces, name, offset);
  return refusals.filter((refusal) => refusal.op === STEP_KINDS[step.op].direction && isOwn(refusal));
}
