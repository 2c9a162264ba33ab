import { smaller } from '../../scenario/bytes.js';
import type { Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, lengthOf, type AccessStep } from '../../scenario/step.js';
import { lowerNumbers, shiftSteps, withRegion, withStep, type Candidates } from './edits.js';
import { entriesToTry, regionsToTry } from './long-lists.js';
import { fitted } from './simpler-regions.js';

/** Slides everything in the root down together, keeping as many low bits as the bug needs. */
export function* slideAll(scenario: Scenario): Candidates {
  const { regions, root, steps } = scenario;
  const starts = [
    ...regions.filter(({ parent }) => parent === root).map(({ offset }) => offset),
    ...steps.flatMap((step) => (isAccess(step) && step.space === undefined ? step.addr : [])),
  ];
  const lowest = starts.reduce(smaller, starts[0] ?? 0n);
  for (const lower of lowerNumbers(lowest)) {
    const delta = lower - lowest;
    const slide = (region: Region): Region => {
      if (region.parent === root) return { ...region, offset: region.offset + delta };
      // A root that is a leaf loses its front, so that its end stays as near to the accesses.
      return region.name === root && region.kind !== 'container'
        ? fitted({ ...region, size: region.size + delta }, Number(-delta))
        : region;
    };
    yield { ...scenario, regions: regions.map(slide), steps: shiftSteps(steps, delta) };
  }
}

/** Moves one region down, with the accesses that touch it if it lies in the root. */
export function* lowerRegions(scenario: Scenario): Candidates {
  for (const [index, region] of regionsToTry(scenario)) {
    const touches = (step: AccessStep): boolean =>
      region.parent === scenario.root &&
      step.addr < region.offset + region.size &&
      step.addr + BigInt(lengthOf(step)) > region.offset;
    for (const offset of lowerNumbers(region.offset)) {
      yield {
        ...withRegion(scenario, index, { ...region, offset }),
        steps: shiftSteps(scenario.steps, offset - region.offset, touches),
      };
    }
  }
}

/** Moves one access down, or all that share an address. */
export function* lowerAccesses(scenario: Scenario): Candidates {
  const accesses = scenario.steps.filter(isAccess);
  for (const [index, step] of entriesToTry(scenario.steps)) {
    if (!isAccess(step)) continue;
    const shares = (other: AccessStep): boolean => other.addr === step.addr;
    const leadsGroup =
      step.space === undefined && accesses.find(shares) === step && accesses.findLast(shares) !== step;
    for (const addr of lowerNumbers(step.addr)) {
      yield leadsGroup
        ? { ...scenario, steps: shiftSteps(scenario.steps, addr - step.addr, shares) }
        : withStep(scenario, index, { ...step, addr });
    }
  }
}
