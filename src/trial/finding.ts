import type { Divergence } from '../compare/divergence.js';
import type { EngineResult } from '../engines/engine.js';
import type { Endian } from '../scenario/bytes.js';
import type { Outcome } from '../scenario/outcome.js';
import { hasDevice, type Region } from '../scenario/region.js';
import type { Scenario } from '../scenario/scenario.js';
import { scenarioToJson } from '../scenario/serialize.js';
import { doesHarm } from '../shrink/shrink.js';

/** A shrunk divergence, with all that is needed to show it. Plain data: it crosses from the workers. */
export interface Finding {
  signature: string;
  scenario: Scenario;
  divergence: Divergence;
  oracle: Outcome;
  target: EngineResult;
  /** The case as it was before shrinking. */
  raw: Scenario;
  /** The number of that case in its run. */
  index: number;
  /** Shrinking reached its fixed point. */
  minimal: boolean;
  /** A rerun did not give the same divergence. */
  flaky: boolean;
}

/** On such a device any other split changes the bytes, which distracts from the bug. */
function storesInOtherOrder(region: Region, cpuEndian: Endian): boolean {
  if (!hasDevice(region) || !region.device.order) return false;
  return region.device.order !== (region.endianness === 'native' ? cpuEndian : region.endianness);
}

function rank({ scenario, divergence, minimal, flaky, index }: Finding): number[] {
  const { steps, regions } = scenario;
  const isOdd = regions.some((region) => storesInOtherOrder(region, scenario.cpuEndian));
  const textLength = JSON.stringify(scenarioToJson(scenario)).length;
  return [+flaky, +!minimal, steps.length, regions.length, +isOdd, +!doesHarm(divergence), textLength, index];
}

/** Of two findings with one signature, the better example. The order in which they come makes no difference. */
function betterExample(a: Finding, b: Finding): Finding {
  const rankOfB = rank(b);
  const difference =
    rank(a)
      .map((value, i) => value - (rankOfB[i] as number))
      .find(Boolean) ?? 0;
  return difference <= 0 ? a : b;
}

export interface FindingGroup {
  example: Finding;
  count: number;
}

/** Adds to a tally by signature. Returns whether the example is new or changed. */
export function tallyFinding(groups: Map<string, FindingGroup>, { example, count }: FindingGroup): boolean {
  const known = groups.get(example.signature);
  const best = known ? betterExample(known.example, example) : example;
  groups.set(example.signature, { example: best, count: count + (known?.count ?? 0) });
  return best !== known?.example;
}
