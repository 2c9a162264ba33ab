// Which of two scenarios is the simpler. Every move of the shrinker must lower this order, so it always ends.
import { sameBytes, type Bytes } from '../../scenario/bytes.js';
import { hasDevice, targetOf, type Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, lengthOf } from '../../scenario/step.js';
import { countingBytes } from './simpler-regions.js';
import { writesLetters } from './simpler-steps.js';

/** Kinds of region and of step that shrink into one another. Any other has the rank 2. */
const KIND_RANKS: Record<string, number> = {
  ...{ container: 0, reservation: 0, alias: 0, ram: 0, rom: 0, mmio: 0 },
  ...{ read: 0, write: 0, readBuffer: 1, writeBuffer: 1 },
};
/** The same for the words in their fields. Any other has the rank 4. */
const WORD_RANKS: Record<string, number> = {
  ...{ native: 0, zero: 0, exact: 0, low: 0, memory: 0 },
  ...{ registers: 1, little: 3, big: 3 },
};
/** Fields that a later part of the order counts, or that no move changes. */
const NOT_OPTIONS = new Set(
  'name parent target size offset targetOffset addr length value data init contents enabled'.split(' '),
);

const sum = <Item>(items: readonly Item[], amount: (item: Item) => number): number =>
  items.reduce((total, item) => total + amount(item), 0);

/** A candidate shares all but one of its regions and steps with the case before it. */
const counted = new WeakMap<object, number>();

/** How far a region's or a step's fields are from their defaults. A field that is added to the format counts by itself. */
function optionsIn(value: unknown): number {
  if (typeof value === 'string') return WORD_RANKS[value] ?? 4;
  if (typeof value === 'number') return 4 * Math.abs(value);
  if (typeof value !== 'object' || value === null) return Number(Boolean(value));
  let count = counted.get(value);
  count ??= 1 + sum(Object.entries(value), ([key, field]) => (NOT_OPTIONS.has(key) ? 0 : optionsIn(field)));
  counted.set(value, count);
  return count;
}

/** Registers are plainest when they are as wide as the calls. */
function hasOddRegisters(region: Region): boolean {
  if (!hasDevice(region) || region.device.type !== 'registers') return false;
  return region.impl.min > 1 && region.device.width !== region.impl.min;
}

/** The longest way down from each alias, through children and further aliases, added up. */
function indirectionOf({ regions }: Scenario): number {
  const heights = new Map<string, number>();
  const below = new Map(regions.map((region) => [region.name, [targetOf(region) ?? []].flat()]));
  for (const { name, parent } of regions) if (parent !== undefined) below.get(parent)?.push(name);
  const heightOf = (name: string): number => {
    if (!heights.has(name)) {
      // A candidate may be a circle. It is refused later, as invalid.
      heights.set(name, 0);
      heights.set(name, 1 + (below.get(name) ?? []).reduce((most, one) => Math.max(most, heightOf(one)), 0));
    }
    return heights.get(name) as number;
  };
  return sum(regions, (region) => (region.kind === 'alias' ? heightOf(region.target) : 0));
}

function storedBytes(region: Region): Bytes[] {
  return [...('init' in region ? [region.init] : []), ...('contents' in region ? [region.contents] : [])];
}

/** The parts of the order, the weightiest first. */
export function* sizeOfScenario(scenario: Scenario): Generator<number | bigint, void> {
  const { regions, steps } = scenario;
  const accesses = steps.filter(isAccess);
  yield regions.length + steps.length;
  yield sum(regions, ({ kind }) => KIND_RANKS[kind] ?? 2) + sum(steps, ({ op }) => KIND_RANKS[op] ?? 2);
  yield indirectionOf(scenario);
  yield sum(accesses, lengthOf);
  yield sum(regions, (region) => (hasDevice(region) && region.device.order ? 1 : 0));
  yield sum(regions, (region) => (hasDevice(region) ? (WORD_RANKS[region.device.type] ?? 4) : 0));
  yield sum(regions, (region) => (hasDevice(region) ? region.impl.min : 0));
  yield sum(regions, (region) => +hasOddRegisters(region));
  yield (
    sum(regions, (region) => optionsIn(region) + +!region.enabled) +
    sum(steps, (step) => (isAccess(step) ? optionsIn(step) : optionsIn(step) + Object.keys(step).length)) +
    +(scenario.cpuEndian === 'big')
  );
  yield [
    ...regions.flatMap((region) => [
      region.size,
      region.offset,
      region.kind === 'alias' ? region.targetOffset : 0n,
    ]),
    ...accesses.map(({ addr }) => addr),
  ].reduce((total, amount) => total + amount, 0n);
  const stored = regions.flatMap(storedBytes);
  yield sum(stored, ({ length }) => length);
  yield (
    sum(stored, (bytes) => +!sameBytes(bytes, countingBytes(bytes.length))) +
    sum(steps, (step) => +!writesLetters(step))
  );
  yield +(regions[0]?.name !== scenario.root);
}
