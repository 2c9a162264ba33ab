import { afterStep } from '../../scenario/changing-map.js';
import type { Region, RegionOf } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess } from '../../scenario/step.js';
import { mapAccesses, mapRegions, shiftSteps, without, withRegion, type Candidates } from './edits.js';
import { entriesToTry } from './long-lists.js';
import { fitted } from './simpler-regions.js';
import { withoutRegions } from './removals.js';

/** Makes a space that the steps use, or what the root shows, the root. */
export function* lowerRoot(scenario: Scenario): Candidates {
  const { regions, root, steps } = scenario;
  const space = steps.filter(isAccess).find((step) => step.space !== undefined)?.space;
  if (space !== undefined)
    yield mapAccesses({ ...scenario, root: space }, (step) =>
      step.space === space ? without(step, 'space') : step,
    );
  const orphaned = mapRegions(withoutRegions(scenario, new Set([root])), (region) =>
    region.parent === root ? { ...without(region, 'parent'), offset: 0n, priority: 0 } : region,
  );
  for (const region of regions) {
    if (region.parent === root)
      yield { ...orphaned, root: region.name, steps: shiftSteps(orphaned.steps, -region.offset) };
    if (region.name === root && region.kind === 'alias') {
      yield { ...orphaned, root: region.target, steps: shiftSteps(orphaned.steps, region.targetOffset) };
    }
  }
}

/** Takes out a parent and leaves its children where they were. */
export function* dissolveParents(scenario: Scenario): Candidates {
  const parents = new Set(scenario.regions.map(({ parent }) => parent));
  for (const { name, parent, offset } of scenario.regions) {
    if (name === scenario.root || !parents.has(name)) continue;
    yield mapRegions(withoutRegions(scenario, new Set([name])), (region) =>
      region.parent === name ? { ...region, parent, offset: region.offset + offset } : region,
    );
  }
}

/** For a mirror in the root: a plain alias in place of the repeat that the last access goes to. */
function lastRepeatUsed({ root, steps }: Scenario, alias: RegionOf<'alias'>): Region | undefined {
  const { parent, offset, size, mask } = alias;
  const addr = steps.findLast(isAccess)?.addr ?? -1n;
  if (mask === undefined || parent !== root || addr < offset || addr >= offset + size) return undefined;
  return { ...without(alias, 'mask'), offset: addr - ((addr - offset) & mask), size: mask + 1n };
}

/** Puts an alias's target where the alias showed it, or points the alias at a child of its target. */
export function* inlineAliases(scenario: Scenario): Candidates {
  for (const [index, alias] of scenario.regions.entries()) {
    if (alias.kind !== 'alias') continue;
    const { name, parent, priority, target, targetOffset } = alias;
    const repeat = lastRepeatUsed(scenario, alias);
    if (repeat) yield withRegion(scenario, index, repeat);
    yield mapRegions(withoutRegions(scenario, new Set([name])), (region) =>
      region.name === target ? { ...region, parent, priority, offset: alias.offset - targetOffset } : region,
    );
    const retarget = (to: string, offset: bigint): Scenario =>
      withRegion(scenario, index, { ...alias, target: to, targetOffset: offset });
    for (const inner of scenario.regions) {
      if (inner.parent === target) yield retarget(inner.name, targetOffset - inner.offset);
      if (inner.name === target && inner.kind === 'alias')
        yield retarget(inner.target, targetOffset + inner.targetOffset);
    }
  }
}

/** Moves a change of the map out of the steps and into the declarations. */
export function* foldChanges(scenario: Scenario): Candidates {
  for (const [index, step] of entriesToTry(scenario.steps)) {
    const rest = { ...scenario, steps: scenario.steps.toSpliced(index, 1) };
    if (step.op === 'setEndian') yield { ...rest, cpuEndian: step.endian };
    if (step.op !== 'remap' && step.op !== 'setPages') continue;
    const at = scenario.regions.findIndex(({ name }) => name === step.region);
    const changed = fitted(afterStep(scenario.regions[at] as Region, step));
    yield withRegion(rest, at, changed);
    // A region that has moved counts as listed last.
    if (step.op === 'remap') yield { ...rest, regions: [...rest.regions.toSpliced(at, 1), changed] };
  }
}
