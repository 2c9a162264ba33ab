// Moves that the shrinker does not make, because they change how a bug shows. They lead towards a flat map of plain
// devices at low addresses, where every call can be seen.
import { larger, smaller } from '../../scenario/bytes.js';
import { endOf, mmioRegion, PLACEMENT_DEFAULTS, type Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess } from '../../scenario/step.js';
import { traceSteps } from '../compare/trace.js';
import { mapAccesses, mapRegions, placementOf, shiftSteps, without, withRegion } from '../shrink/edits.js';
import { withoutRegions } from '../shrink/removals.js';
import { fitted } from '../shrink/simpler-regions.js';

/** Enough for any load or store, widened. */
export const ROOM = 16n;
const PAGE_BITS = 12;

/** Its bytes differ from those of every other region, and from place to place. */
export function withTellingBytes(region: Region, index: number): Region {
  const length = region.size < 64n ? Number(region.size) : 64;
  return 'init' in region
    ? { ...region, init: Array.from({ length }, (_, i) => 1 + ((37 * index + i) % 255)) }
    : region;
}

export const asPlainDevice = (region: Region, index: number): Region =>
  withTellingBytes(mmioRegion(placementOf(region)), index);

const isLeaf = ({ kind }: Region): boolean => kind !== 'container' && kind !== 'alias' && kind !== 'iommu';

const withPlainLeaves = (scenario: Scenario): Scenario =>
  mapRegions(scenario, (region, index) => (isLeaf(region) ? asPlainDevice(region, index) : region));

function* plainerKinds(scenario: Scenario): Iterable<Scenario> {
  yield withPlainLeaves(scenario);
  for (const [index, region] of scenario.regions.entries()) {
    const device = withRegion(scenario, index, asPlainDevice(region, index));
    yield* [device, withPlainLeaves(device)];
    yield withRegion(scenario, index, { ...placementOf(region), kind: 'container' });
    if (region.kind === 'rom') yield withRegion(scenario, index, { ...region, kind: 'ram' });
  }
}

/** Regions that have room for an access, and no longer stick out of their parents, lie in them, or lie under one another. */
function* plainerPlaces(scenario: Scenario): Iterable<Scenario> {
  const { regions } = scenario;
  for (const [index, region] of regions.entries()) {
    const [end, parent] = [endOf(region), regions.find(({ name }) => name === region.parent)];
    const moved = (fields: Partial<Region>): Scenario =>
      withRegion(scenario, index, fitted({ ...region, ...fields } as Region));
    if (region.size < ROOM) yield moved({ size: ROOM });
    if (parent && end > parent.size) {
      yield withRegion(scenario, regions.indexOf(parent), { ...parent, size: end });
      yield moved({ size: parent.size - region.offset });
    }
    if (parent?.parent !== undefined) {
      const lifted = moved({
        parent: parent.parent,
        offset: parent.offset + region.offset,
        priority: parent.priority,
      });
      yield* [withoutRegions(lifted, new Set([parent.name])), lifted];
    }
    for (const other of regions.filter((one) => one !== region && one.parent === region.parent)) {
      const otherEnd = endOf(other);
      if (other.offset > region.offset && other.offset < end)
        yield moved({ size: other.offset - region.offset });
      if (otherEnd > region.offset && otherEnd < end) yield moved({ offset: otherEnd, size: end - otherEnd });
    }
  }
}

/** The same order of precedence with nothing negative, with no ties, or with neither. */
function* plainerPriorities(scenario: Scenario): Iterable<Scenario> {
  const ranked = scenario.regions.toSorted((a, b) => a.priority - b.priority);
  const negatives = ranked.filter(({ priority }) => priority < 0).length;
  const choices: ((region: Region) => number)[] = [
    (region) => ranked.indexOf(region),
    ({ priority }) => priority - (ranked[0]?.priority ?? 0),
    (region) => ranked.indexOf(region) - negatives,
  ];
  for (const priorityOf of choices)
    yield mapRegions(scenario, (region) =>
      region.parent === undefined ? region : { ...region, priority: priorityOf(region) },
    );
}

/** The shrinker only clears bits, so it cannot get from 2^63 to 2^53 or to 2^32. */
function* lowerAddresses(scenario: Scenario): Iterable<Scenario> {
  const { regions, root, steps } = scenario;
  const points = [
    ...regions.flatMap(({ offset, size }) => [offset, offset + size]),
    ...steps.filter(isAccess).map(({ addr }) => addr),
  ];
  const rankAmong =
    (all: bigint[]) =>
    (one: bigint): bigint =>
      BigInt(new Set(all.filter((other) => other < one)).size);
  const mapped = (to: (point: bigint) => bigint): Scenario =>
    mapRegions(
      mapAccesses(scenario, (step) => ({ ...step, addr: to(step.addr) })),
      (region) =>
        fitted({ ...region, offset: to(region.offset), size: to(endOf(region)) - to(region.offset) }),
    );
  const last = steps.findLast(isAccess)?.addr ?? 0n;
  for (const base of [1n << 32n, 1n << 53n].filter((base) => points.some((point) => point >= 2n * base))) {
    // The low halves stay, for a bug that confuses two addresses with one low half.
    const rankOfHigh = rankAmong([0n, ...points.map((point) => point >> 32n)]);
    yield mapped((point) => rankOfHigh(point >> 32n) * base + BigInt.asUintN(32, point));
    // Only the order stays, for a bug that confuses neighbours.
    const rank = rankAmong(points.filter((point) => point >= base));
    for (const shift of [0n, 1n, 2n, 3n])
      yield mapped((point) => (point < base ? point : base + shift + rank(point)));
    const delta = base + 0x10000n - (last & ~0xfffn);
    const slid = mapRegions(scenario, (region) =>
      region.parent === root ? { ...region, offset: region.offset + delta } : region,
    );
    yield { ...slid, steps: shiftSteps(steps, delta) };
  }
}

/**
 * Only the regions that the steps reach, each put straight where the rules found it, and all of that moved down. One
 * move thus takes out every alias, IOMMU, overlay and change of the map that was merely on the way.
 */
function* flattened(scenario: Scenario): Iterable<Scenario> {
  const starts = new Map<string, bigint>();
  for (const { pieces } of traceSteps(scenario))
    for (const { addr, place } of pieces)
      if (place.region) starts.set(place.region.name, addr - place.offset);
  const accesses = scenario.steps.filter(isAccess).map((step) => without(step, 'space'));
  const lowest = [...starts.values(), ...accesses.map(({ addr }) => addr)].reduce(smaller, 1n << 64n);
  const shift = lowest - BigInt.asUintN(PAGE_BITS, lowest);
  const root = scenario.regions.reduce(
    (name, region) => (region.name === name ? `${name}-root` : name),
    'flat',
  );
  const leaves = scenario.regions.flatMap((region): Region[] => {
    const start = starts.get(region.name);
    if (start === undefined || !isLeaf(region)) return [];
    return [{ ...region, parent: root, offset: start - shift, priority: 0, enabled: true }];
  });
  const size = leaves.map(endOf).reduce(larger, 1n);
  const container: Region = { ...PLACEMENT_DEFAULTS, name: root, kind: 'container', size };
  const flat = { ...scenario, root, regions: [container, ...leaves], steps: shiftSteps(accesses, -shift) };
  yield* [withPlainLeaves(flat), flat];
}

export function* plainerMaps(scenario: Scenario): Iterable<Scenario> {
  for (const moves of [flattened, plainerKinds, plainerPlaces, plainerPriorities, lowerAddresses])
    yield* moves(scenario);
}
