import { isDeepStrictEqual } from 'node:util';
import { SIZE_RANGES } from '../../fuzz/generate/declarations.js';
import { isInScope, type Scope } from '../../fuzz/generate/scope.js';
import { valueOf } from '../../scenario/bytes.js';
import { withRestrictions } from '../../scenario/profile-restrictions.js';
import { addressEnd, wholeRule, type ProfileLimits } from '../../scenario/profile.js';
import {
  ACCESS_SIZES,
  mmioRegion,
  PLACEMENT_DEFAULTS,
  type Region,
  type SizeRule,
} from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { lengthOf, type AccessStep } from '../../scenario/step.js';
import type { SweepMatrix, Variant } from '../../report/sweep-matrix.js';

export interface SizeDeclaration {
  valid: SizeRule;
  impl: SizeRule;
}

/** Every legal `valid` × `impl`. `impl.unaligned` comes only with `valid.unaligned`. */
export const ALL_DECLARATIONS: readonly SizeDeclaration[] = [0, 1, 2].flatMap((unalignedRules) =>
  SIZE_RANGES.flatMap((valid) =>
    SIZE_RANGES.map((impl) => ({
      valid: { min: valid[0], max: valid[1], unaligned: unalignedRules > 0 },
      impl: { min: impl[0], max: impl[1], unaligned: unalignedRules > 1 },
    })),
  ),
);

/** Offsets tried at each end of the region, and the longest access. */
const SPAN = 16;
const REGION_BYTES = 2 * SPAN;

const counting = (first: number, length: number): number[] => Array.from({ length }, (_, i) => first + i);

/** Each up to the widest piece, and one with room for a head, a widest piece and a tail. */
const BUFFER_LENGTHS = [...counting(1, 8), SPAN];

// No byte is zero and no two are alike, so that any that goes astray shows.
const INIT = counting(0x11, REGION_BYTES);
const written = (length: number): number[] => counting(0xa1, length);
const valueIn = (size: number): bigint => valueOf(written(size), 'little');

function accessesAt(addr: bigint): AccessStep[] {
  return [
    ...ACCESS_SIZES.flatMap((size): AccessStep[] => [
      { op: 'read', addr, size },
      { op: 'write', addr, size, value: valueIn(size) },
      { op: 'readBlock', addr, length: 2 * size, unit: size },
      { op: 'writeBlock', addr, data: written(2 * size), unit: size },
    ]),
    ...BUFFER_LENGTHS.flatMap((length): AccessStep[] => [
      { op: 'readBuffer', addr, length },
      { op: 'writeBuffer', addr, data: written(length) },
    ]),
    ...(['low', 'high'] as const).flatMap((first): AccessStep[] => [
      { op: 'read128', addr, first },
      { op: 'write128', addr, first, value: valueIn(16) },
    ]),
    ...(['arm64', 'x86'] as const).map((shape): AccessStep => ({
      op: 'copyFromIo',
      addr,
      length: 11,
      shape,
    })),
    { op: 'writeRom', addr, data: written(1) },
  ];
}

const ALL_VARIANTS = (['little', 'big'] as const).flatMap((cpuEndian) =>
  (['native', 'little', 'big'] as const).flatMap((endianness) =>
    (['zero', 'merge'] as const).map((narrowWrite): Variant => ({ cpuEndian, endianness, narrowWrite })),
  ),
);

/** All that is tried on each declaration, as far as both engines allow. */
export class SweepPlan {
  readonly variants: Variant[];
  readonly reach: SweepMatrix['reach'];
  /** Shortest first, so that the first to fail is the simplest. */
  readonly steps: AccessStep[];
  private readonly limits: ProfileLimits;
  private readonly regionBytes: number;

  /** A device larger than `REGION_BYTES`, as `leastBytes` or the limits may ask for, is swept at its start only. */
  constructor({ features, limits }: Scope, leastBytes = 0) {
    this.limits = withRestrictions(features, limits);
    const { granule = 1, endMargin = 0, straddle, declaration } = this.limits;
    this.regionBytes = granule * Math.ceil(Math.max(leastBytes, REGION_BYTES + endMargin) / granule);
    const mayLeave = features.has('tree') && straddle !== false;
    this.reach = this.regionBytes > REGION_BYTES ? 'start' : mayLeave ? 'past-end' : 'end';

    const any = { valid: wholeRule(declaration?.valid ?? {}), impl: wholeRule(declaration?.impl ?? {}) };
    const fits = (variant: Variant, steps: AccessStep[]): boolean =>
      isInScope(this.scenario(any, variant, steps), { features, limits });
    this.variants = ALL_VARIANTS.filter((variant) => fits(variant, []));
    this.steps = counting(0, this.reach === 'start' ? SPAN : REGION_BYTES)
      .flatMap((offset) => accessesAt(BigInt(offset)))
      .filter((step) => this.variants[0] && fits(this.variants[0], [step]))
      .sort((a, b) => lengthOf(a) - lengthOf(b));
  }

  /** Whether the limits let a device declare this. */
  allows(declared: SizeDeclaration): boolean {
    return (['valid', 'impl'] as const).every((key) => {
      const fixed = this.limits.declaration?.[key];
      return !fixed || isDeepStrictEqual(wholeRule(fixed), declared[key]);
    });
  }

  scenario({ valid, impl }: SizeDeclaration, variant: Variant, steps: readonly AccessStep[]): Scenario {
    const { cpuEndian, ...declared } = variant;
    const { nesting, declaration } = this.limits;
    const device = { type: 'memory' as const, order: declaration?.order };
    const place = { name: 'dev', size: BigInt(this.regionBytes) };
    const region = mmioRegion(place, { ...declared, valid, impl, device, init: INIT });
    if (nesting !== false) return { cpuEndian, root: region.name, regions: [region], steps };
    const size = addressEnd(this.limits);
    const root: Region = { name: 'system', kind: 'container', size, ...PLACEMENT_DEFAULTS };
    return { cpuEndian, root: root.name, regions: [root, { ...region, parent: root.name }], steps };
  }
}
