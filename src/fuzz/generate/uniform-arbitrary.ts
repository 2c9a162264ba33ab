import fc from 'fast-check';
import { ADDRESS_SPACE_SIZE, smaller } from '../../scenario/bytes.js';
import type { FeatureSet } from '../../scenario/features.js';
import {
  ACCESS_SIZES,
  mmioRegion,
  PLACEMENT_DEFAULTS,
  type DeviceSpec,
  type Region,
} from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Step } from '../../scenario/step.js';
import { SIZE_RANGES } from './declarations.js';
import { clampAddress } from './values.js';

type Drawn<Source> = Source extends fc.Arbitrary<infer Value> ? Value : never;

/** How far an access may start outside the region that it is meant for. */
const MARGIN = 8n;
const SMALL_BITS = 6;

const size = fc.constantFrom(...ACCESS_SIZES);
const word = fc.bigInt(0n, ADDRESS_SPACE_SIZE - 1n);
const bytes = (maxLength: number): fc.Arbitrary<number[]> =>
  fc.array(fc.nat(255), { minLength: 1, maxLength, size: 'max' });
const rule = fc.record({ range: fc.constantFrom(...SIZE_RANGES), unaligned: fc.boolean() });
/** Half are small, so that regions meet. For the others each width is as likely. */
const magnitude = fc
  .tuple(word, fc.oneof(fc.constant(SMALL_BITS), fc.integer({ min: SMALL_BITS, max: 64 })))
  .map(([value, bits]) => BigInt.asUintN(bits, value));

const regionFields = fc.record({
  kind: fc.constantFrom('mmio', 'ram', 'rom', 'alias', 'container', 'reservation'),
  size: magnitude.map((last) => last + 1n),
  offset: magnitude,
  parent: fc.nat(),
  target: fc.nat(),
  targetOffset: magnitude,
  priority: fc.integer({ min: -2, max: 2 }),
  enabled: fc.boolean(),
  readonly: fc.boolean(),
  endianness: fc.constantFrom('native', 'little', 'big'),
  valid: rule,
  impl: rule,
  narrowWrite: fc.constantFrom('zero', 'merge'),
  device: fc.oneof<fc.Arbitrary<DeviceSpec>[]>(
    fc.constant({ type: 'memory' }),
    fc.constant({ type: 'fifo' }),
    fc.record({ type: fc.constant('registers'), width: size, decode: fc.constantFrom('exact', 'index') }),
  ),
  init: bytes(64),
});

/** Parents come earlier in the list and targets later, so there is no cycle. The root's children lie from `base`. */
function toRegions(drawn: readonly Drawn<typeof regionFields>[], base: bigint, merges: boolean): Region[] {
  const root: Region = { kind: 'container', name: 'r0', size: ADDRESS_SPACE_SIZE, ...PLACEMENT_DEFAULTS };
  const regions: Region[] = [root];
  for (const fields of drawn) {
    const { kind, size, priority, enabled, readonly, endianness, device, targetOffset } = fields;
    const parents = regions.filter((region) => region.kind !== 'alias');
    const parent = parents[fields.parent % parents.length] as Region;
    const later = drawn.length - regions.length;
    const placement = {
      name: `r${regions.length}`,
      parent: parent.name,
      size,
      offset: (fields.offset + (parent === root ? base : 0n)) % parent.size,
      priority,
      enabled,
      readonly,
    };
    const init = fields.init.slice(0, Number(smaller(size, 64n)));
    const [valid, impl] = [fields.valid, fields.impl].map(({ range: [min, max], unaligned }) => ({
      min,
      max,
      unaligned: unaligned && fields.valid.unaligned,
    }));
    const narrowWrite = merges ? fields.narrowWrite : 'zero';
    if (kind === 'alias' && later > 0)
      regions.push({
        kind,
        ...placement,
        target: `r${regions.length + 1 + (fields.target % later)}`,
        targetOffset,
      });
    else if (kind === 'ram' || kind === 'rom') regions.push({ kind, ...placement, init });
    else if (kind === 'container' || kind === 'reservation') regions.push({ kind, ...placement });
    else regions.push(mmioRegion(placement, { endianness, valid, impl, narrowWrite, device, init }));
  }
  return regions;
}

const stepFields = fc.record({
  op: fc.constantFrom('read', 'write', 'readBuffer', 'writeBuffer'),
  region: fc.nat(),
  offset: magnitude,
  size,
  value: word,
  data: bytes(12),
});

function startOf({ parent, offset }: Region, regions: readonly Region[]): bigint {
  const outer = regions.find(({ name }) => name === parent);
  return outer ? startOf(outer, regions) + offset : 0n;
}

function toStep(fields: Drawn<typeof stepFields>, regions: readonly Region[]): Step {
  const { op, size, value, data } = fields;
  const region = regions[1 + (fields.region % (regions.length - 1))] as Region;
  const wanted = startOf(region, regions) - MARGIN + (fields.offset % (region.size + 2n * MARGIN));
  const length = op === 'read' || op === 'write' ? size : data.length;
  const addr = smaller(clampAddress(wanted), ADDRESS_SPACE_SIZE - BigInt(length));
  if (op === 'read') return { op, addr, size };
  if (op === 'write') return { op, addr, size, value: BigInt.asUintN(8 * size, value) };
  return op === 'readBuffer' ? { op, addr, length } : { op, addr, data };
}

/**
 * The yardstick: what one would write in an hour with fast-check's own combinators. It has the core features only, and
 * knows of no edge or boundary. Regions lie anywhere in the 64-bit space, and each access goes to one of them.
 */
export const uniformScenario = (features: FeatureSet): fc.Arbitrary<Scenario> =>
  fc
    .record({
      cpuEndian: fc.constantFrom('little', 'big'),
      base: word,
      regions: fc.array(regionFields, { minLength: 1, maxLength: 8 }),
      steps: fc.array(stepFields, { minLength: 1, maxLength: 224, size: 'max' }),
    })
    .map(({ cpuEndian, base, ...drawn }) => {
      const regions = toRegions(drawn.regions, base, features.has('merge'));
      return { cpuEndian, root: 'r0', regions, steps: drawn.steps.map((step) => toStep(step, regions)) };
    });
