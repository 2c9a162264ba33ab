// Moves that the shrinker does not make, because they change how a bug shows. They lead towards a load of one byte.
import { changesOf, hasDevice, isRemapper, type Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, isWrite, lengthOf, type AccessStep, type Step } from '../../scenario/step.js';
import { traceSteps } from '../compare/trace.js';
import { mapAccesses, without, withStep } from '../shrink/edits.js';
import { asPlainDevice, plainerMaps, ROOM, withTellingBytes } from './plainer-maps.js';

/** Of a long access, this many bytes at each end are tried alone. */
const END_BYTES = 8;
const WHOLE_MAP_EDITS = 3;
const MAX_UNROLLED = 16;
const VALUE = 0x2211ffeeddccbbaan;

function plainAccess(write: boolean, { space }: AccessStep, addr: bigint, size: number): AccessStep {
  const place = { addr, size, ...(space !== undefined && { space }) };
  return write ? { op: 'write', ...place, value: BigInt.asUintN(8 * size, VALUE) } : { op: 'read', ...place };
}

const resized = (step: AccessStep, size: number): AccessStep =>
  plainAccess(isWrite(step), step, step.addr, size);

const withoutRemappers = ({ regions }: Scenario): Region[] =>
  regions.map((region, i) => (isRemapper(region) ? asPlainDevice(region, i) : region));

/** Loads and stores of one size that touch some of a step's bytes. */
function partsOf(step: AccessStep, size: number, write: boolean): AccessStep[] {
  const length = lengthOf(step);
  const starts = Array.from({ length: Math.min(length, 2 * END_BYTES) }, (_, i) =>
    i < END_BYTES || length < 2 * END_BYTES ? i : length - 2 * END_BYTES + i,
  );
  return starts
    .filter((start) => start + size <= length)
    .map((start) => plainAccess(write, step, step.addr + BigInt(start), size));
}

/** The same step as a read, with all else that is special about it. */
function asRead(step: Step): Step {
  if (!isAccess(step) || !isWrite(step)) return step;
  const op = step.op === 'writeRom' ? 'readBuffer' : step.op.replace('write', 'read');
  const read = { ...without(step, 'value', 'data'), op };
  return ('data' in step ? { ...read, length: step.data.length } : read) as Step;
}

/** Each step in turn as the loads and stores that it comes to, or as the change that it has a device make. */
function* unrolled(scenario: Scenario): Iterable<Scenario> {
  let index = 0;
  for (const { step, pieces } of traceSteps(scenario)) {
    const instead = (steps: Step[]): Scenario => ({
      ...scenario,
      steps: scenario.steps.toSpliced(index, 1, ...steps),
    });
    if (isAccess(step) && pieces.length > 1) {
      const parts = pieces
        .slice(0, MAX_UNROLLED)
        .map(({ addr, bytes: { length } }) =>
          plainAccess(isWrite(step), step, addr, [1, 2, 4, 8].includes(length) ? length : 1),
        );
      yield instead(parts);
    }
    const changes = pieces.flatMap(({ place }) =>
      place.region && isWrite(step) ? changesOf(place.region) : [],
    );
    for (const change of new Set(changes))
      yield { ...instead([{ op: 'remap', ...change }]), regions: withoutRemappers(scenario) };
    index++;
  }
}

/** For a stale cache, any change of the map may do: the same access before and after a region is switched off. */
function* aroundDisabling(scenario: Scenario): Iterable<Scenario> {
  if (!scenario.steps.some(({ op }) => op === 'remap') && !scenario.regions.some(isRemapper)) return;
  const regions = withoutRemappers(scenario).map((region) => ({ ...region, enabled: true }));
  const accesses = scenario.steps.filter(isAccess).slice(-2);
  for (const access of [...accesses, ...accesses.map((step) => resized(step, 1))])
    for (const { name } of regions)
      yield { ...scenario, regions, steps: [access, { op: 'remap', region: name, enabled: false }, access] };
}

export function* plainerSteps(scenario: Scenario): Iterable<Scenario> {
  const { steps } = scenario;
  yield { ...scenario, steps: steps.map(asRead) };
  yield* aroundDisabling(scenario);
  yield* unrolled(scenario);
  const last = steps.findLast(isAccess);
  if (last) yield mapAccesses(scenario, (step) => ({ ...step, addr: last.addr }));
  for (const size of [1, 2, 4]) yield mapAccesses(scenario, (step) => resized(step, size));
  for (const [index, step] of [...steps.entries()].reverse()) {
    if (!isAccess(step)) continue;
    yield withStep(scenario, index, asRead(step));
    for (const size of [1, 2, 4, 8])
      for (const write of new Set([false, isWrite(step)]))
        for (const part of partsOf(step, size, write)) yield withStep(scenario, index, part);
  }
}

/** Each edit of the map is also tried with a load of one byte, since the old steps may no longer show anything. */
export function* plainerMapsAndSteps(scenario: Scenario): Iterable<Scenario> {
  // A device that holds only zeros hides what a read gets wrong, and its default limits split only 8 bytes.
  const filled = scenario.regions.map(withTellingBytes);
  yield { ...scenario, regions: filled, steps: scenario.steps.map(asRead) };
  yield {
    ...scenario,
    regions: scenario.regions.map((region, i) =>
      hasDevice(region) ? asPlainDevice({ ...region, size: ROOM }, i) : region,
    ),
    steps: scenario.steps
      .slice(-1)
      .map((step) => (isAccess(step) ? plainAccess(false, step, step.addr, 8) : step)),
  };

  const control = scenario.steps.filter((step) => !isAccess(step));
  const loads = scenario.steps
    .filter(isAccess)
    .slice(-2)
    .flatMap((step) => partsOf(step, 1, false));
  let count = 0;
  for (const edited of plainerMaps(scenario)) {
    yield edited;
    // The first few edits are of the whole map, and worth every byte.
    for (const load of count++ < WHOLE_MAP_EDITS ? loads : loads.slice(0, 1))
      yield { ...edited, steps: [...control, load] };
  }
}
