import type { Placement, Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, type AccessStep, type Step } from '../../scenario/step.js';

/** Candidates, most ambitious first. They may be invalid: the caller sorts those out. */
export type Candidates<Item = Scenario> = Generator<Item, void>;

export function withRegion(scenario: Scenario, index: number, region: Region): Scenario {
  return { ...scenario, regions: scenario.regions.with(index, region) };
}

export function withStep(scenario: Scenario, index: number, step: Step): Scenario {
  return { ...scenario, steps: scenario.steps.with(index, step) };
}

export function mapRegions(scenario: Scenario, edit: (region: Region, index: number) => Region): Scenario {
  return { ...scenario, regions: scenario.regions.map(edit) };
}

export function mapAccesses(scenario: Scenario, edit: (step: AccessStep) => Step): Scenario {
  return { ...scenario, steps: scenario.steps.map((step) => (isAccess(step) ? edit(step) : step)) };
}

/** What a region keeps when it becomes one of another kind. */
export function placementOf({ name, size, parent, offset, priority, enabled, readonly }: Region): Placement {
  return { name, size, parent, offset, priority, enabled, readonly };
}

/** Moves the accesses in the root's space, or those of them that `where` picks. */
export function shiftSteps(
  steps: readonly Step[],
  delta: bigint,
  where?: (step: AccessStep) => boolean,
): Step[] {
  return steps.map((step) =>
    isAccess(step) && step.space === undefined && (where?.(step) ?? true)
      ? { ...step, addr: step.addr + delta }
      : step,
  );
}

export function without<Item extends object>(item: Item, ...keys: string[]): Item {
  return Object.fromEntries(Object.entries(item).filter(([name]) => !keys.includes(name))) as Item;
}

/** The item without each in turn of the `keys` that it has. */
export function* withoutEach<Item extends object>(item: Item, keys: readonly string[]): Candidates<Item> {
  for (const key of keys) if (Reflect.get(item, key) !== undefined) yield without(item, key);
}

/** Smaller numbers that tend to keep a bug: the same low bits, or one bit fewer. */
export function lowerNumbers(value: bigint): bigint[] {
  const top = value === 0n ? 0n : 1n << BigInt(value.toString(2).length - 1);
  const lower = [
    0n,
    value % 8n,
    value % 0x1000n,
    value % (1n << 32n),
    top | (value % 8n),
    top | (value % 0x1000n),
  ];
  for (let bit = 1n; bit <= value; bit <<= 1n) if (value & bit) lower.splice(6, 0, value - bit);
  if (value > 0n && value <= 8n) lower.push(value - 1n);
  return [...new Set(lower)].filter((candidate) => candidate < value);
}
