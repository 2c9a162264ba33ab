import type { StepTrace } from '../../fuzz/compare/trace.js';
import { bytesOf } from '../../scenario/bytes.js';
import type { Call } from '../../scenario/outcome.js';
import { hasDevice, type DeviceRegion } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { AccessStep } from '../../scenario/step.js';

export function devicesOf({ pieces }: StepTrace): DeviceRegion[] {
  return pieces.flatMap(({ place: { kind, region } }) =>
    kind === 'device' && region && hasDevice(region) ? [region] : [],
  );
}

/** QEMU's name for a region. It repeats names and we do not, so the second `pic` is `pic#2`. */
export const qemuNameOf = (name: string): string => name.replace(/#\d+$/, '');

/** Each region's own place: the sum of its parents' offsets, aliases aside. QEMU's trace counts from there. */
export function placesOf({ regions }: Scenario): (name: string) => bigint {
  const byName = new Map(regions.map((region) => [region.name, region]));
  const placeOf = (name: string | undefined): bigint => {
    const region = name === undefined ? undefined : byName.get(name);
    return region ? BigInt.asUintN(64, region.offset + placeOf(region.parent)) : 0n;
  };
  return placeOf;
}

/** The step that asks for just the bytes of one call that a traced step makes. */
export function accessMaking(
  { op, region, offset, size, value }: Call,
  trace: StepTrace,
): AccessStep | undefined {
  const piece = trace.transactions.find((transaction) => transaction.region.name === region);
  if (!piece) return undefined;
  const where = { space: (trace.step as AccessStep).space, addr: piece.addr + offset - piece.offset };
  if (op === 'read') return { op: 'readBuffer', ...where, length: size };
  return { op: 'writeBuffer', ...where, data: bytesOf(value, size, piece.order) };
}
