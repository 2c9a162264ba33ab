// What can be special about a scenario, in the map as well as in the steps. Once a case is as plain as it can be, its
// traits are what its bug needs.
import { featuresUsedBy } from '../../scenario/features.js';
import { changesOf, endOf, hasDevice, type Region, type RegionChange } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, lengthOf } from '../../scenario/step.js';

const MANY = 16;

function changesIn({ regions, steps }: Scenario): RegionChange[] {
  return [...regions.flatMap(changesOf), ...steps.filter((step) => step.op === 'remap')];
}

/** A region inside any but a container covers a part of that, and so overlaps it too. */
function hasOverlap({ regions }: Scenario, tied = false): boolean {
  const covered = new Map<string, bigint>();
  const leaves = new Set(regions.flatMap(({ kind, name }) => (kind === 'container' ? [] : name)));
  return regions
    .toSorted((a, b) => Number(a.offset - b.offset))
    .some(({ parent, offset, size, priority }) => {
      if (parent === undefined) return false;
      const rivals = `${tied && priority} ${parent}`;
      const end = covered.get(rivals) ?? 0n;
      covered.set(rivals, offset + size > end ? offset + size : end);
      return offset < end || (!tied && leaves.has(parent));
    });
}

/** Whether some region has this relation to the one that it lies in, or shows. */
const related =
  (field: 'parent' | 'target', holds: (region: Region, other: Region) => boolean) =>
  ({ regions }: Scenario): boolean => {
    const byName = new Map(regions.map((region) => [region.name, region]));
    return regions.some((region) => {
      const other = byName.get(Reflect.get(region, field) as string);
      return other !== undefined && holds(region, other);
    });
  };

const reaching =
  (bit: bigint) =>
  ({ steps, regions }: Scenario): boolean =>
    steps.some((step) => isAccess(step) && step.addr + BigInt(lengthOf(step)) > 1n << bit) ||
    regions.some(
      (region) => (region.offset | (region.kind === 'alias' ? region.targetOffset : 0n)) >> bit > 0n,
    );

const someRegion =
  (holds: (region: Region) => boolean) =>
  ({ regions }: Scenario): boolean =>
    regions.some(holds);

interface Trait {
  words: string;
  holds(scenario: Scenario): boolean;
  /** It goes without saying beside this one. */
  impliedBy?: string;
}

/** The most telling first. */
const TRAITS: Record<string, Trait> = {
  'negative-priority': {
    words: 'a negative priority',
    holds: someRegion(({ priority }) => priority < 0),
  },
  tie: { words: 'overlapping regions of one priority', holds: (scenario) => hasOverlap(scenario, true) },
  'above-2e63': { words: 'an address from 2^63', holds: reaching(63n) },
  'above-2e53': { words: 'an address from 2^53', holds: reaching(53n), impliedBy: 'above-2e63' },
  'above-4g': { words: 'an address from 4 GiB', holds: reaching(32n), impliedBy: 'above-2e53' },
  'many-regions': { words: `more than ${MANY} regions`, holds: ({ regions }) => regions.length > MANY },
  'many-steps': { words: `more than ${MANY} steps`, holds: ({ steps }) => steps.length > MANY },
  'long-buffer': {
    words: 'a buffer of more than 64 bytes',
    holds: ({ steps }) => steps.some((step) => isAccess(step) && lengthOf(step) > 64),
  },
  disabled: {
    words: 'a disabled region',
    holds: someRegion(({ enabled }) => !enabled),
  },
  readonly: {
    words: 'a read-only region',
    holds: someRegion(({ readonly }) => readonly),
  },
  ...Object.fromEntries(
    // To switch a region off is the plainest change, and goes without saying.
    (['offset', 'size', 'priority', 'readonly', 'targetOffset', 'romMode'] as const).map(
      (field): [string, Trait] => [
        `new-${field.toLowerCase()}`,
        {
          words: `a change of ${field}`,
          holds: (scenario) => changesIn(scenario).some((change) => change[field] !== undefined),
        },
      ],
    ),
  ),
  clipped: {
    words: 'a region that sticks out of its parent',
    holds: related('parent', (region, parent) => endOf(region) > parent.size),
  },
  'alias-chain': {
    words: 'an alias of an alias',
    holds: related('target', (_, { kind }) => kind === 'alias'),
  },
  alias: { words: 'an alias', holds: someRegion(({ kind }) => kind === 'alias'), impliedBy: 'alias-chain' },
  nested: {
    words: 'nested regions',
    holds: related('parent', (_, parent) => parent.parent !== undefined),
  },
  overlap: { words: 'overlapping regions', holds: (scenario) => hasOverlap(scenario), impliedBy: 'tie' },
  reservation: { words: 'a reservation', holds: someRegion(({ kind }) => kind === 'reservation') },
  rom: { words: 'ROM', holds: someRegion(({ kind }) => kind === 'rom') },
  ram: { words: 'RAM', holds: someRegion(({ kind }) => kind === 'ram') },
  'big-endian': {
    words: 'big-endian order',
    holds: ({ cpuEndian, regions, steps }) =>
      cpuEndian === 'big' ||
      regions.some(
        (region) => hasDevice(region) && [region.endianness, region.device.order].includes('big'),
      ) ||
      steps.some((step) => 'endian' in step && step.endian === 'big'),
  },
  valid: {
    words: 'limits in valid',
    holds: someRegion((region) => hasDevice(region) && region.valid.min + region.valid.max > 0),
  },
  impl: {
    words: 'limits in impl',
    holds: someRegion((region) => hasDevice(region) && region.impl.min + region.impl.max > 0),
  },
};

/** These say only that the scenario has steps, or more than one device. */
const PLAIN_FEATURES: readonly string[] = ['load-store', 'buffer', 'tree'];

/** The traits above that it has, then the features that it uses. */
export function traitsOf(scenario: Scenario): string[] {
  return [
    ...Object.keys(TRAITS).filter((name) => TRAITS[name]?.holds(scenario)),
    ...[...featuresUsedBy(scenario)].filter((feature) => !PLAIN_FEATURES.includes(feature)).sort(),
  ];
}

/** Those that are worth naming, each with its words. */
export function namedTraits(traits: readonly string[]): [name: string, words: string][] {
  return traits
    .filter((name) => !traits.includes(TRAITS[name]?.impliedBy ?? ''))
    .map((name) => [name, TRAITS[name]?.words ?? `the feature ${name}`]);
}
