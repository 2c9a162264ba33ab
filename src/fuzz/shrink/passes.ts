import type { Scenario } from '../../scenario/scenario.js';
import { isAccess } from '../../scenario/step.js';
import { isValidScenario } from '../../scenario/validate.js';
import { isInScope, type Scope } from '../generate/scope.js';
import { lowerAccesses, lowerRegions, slideAll } from './address-passes.js';
import { withRegion, withStep, type Candidates } from './edits.js';
import { entriesToTry, regionsToTry, simplifyAllRegions, simplifyAllSteps } from './long-lists.js';
import { dropRegions, dropSteps } from './removals.js';
import { simplerRegions } from './simpler-regions.js';
import { simplerSteps } from './simpler-steps.js';
import { dissolveParents, foldChanges, inlineAliases, lowerRoot } from './tree-passes.js';

interface ScenarioPass {
  candidates(scenario: Scenario, scope: Scope): Candidates;
  /** It only takes things out. */
  removes?: boolean;
  /** It leaves the map as it is. */
  stepsOnly?: boolean;
}

function* simplifyRegions(scenario: Scenario, { limits }: Scope): Candidates {
  const granule = BigInt(limits?.granule ?? 1);
  for (const [index, region] of regionsToTry(scenario)) {
    for (const simpler of simplerRegions(region, granule)) yield withRegion(scenario, index, simpler);
  }
}

function* simplifySteps(scenario: Scenario): Candidates {
  for (const [index, step] of entriesToTry(scenario.steps)) {
    for (const simpler of simplerSteps(step)) yield withStep(scenario, index, simpler);
  }
}

function* simplifyScenario(scenario: Scenario): Candidates {
  const { regions, root } = scenario;
  if (scenario.cpuEndian !== 'little') yield { ...scenario, cpuEndian: 'little' };
  if (regions[0]?.name !== root) {
    yield {
      ...scenario,
      regions: regions.toSorted((a, b) => Number(b.name === root) - Number(a.name === root)),
    };
  }
}

/** Those that shrink most come first, so that the rest work on little. */
const PASSES: readonly ScenarioPass[] = [
  { candidates: dropSteps, removes: true, stepsOnly: true },
  { candidates: dropRegions, removes: true },
  { candidates: simplifyAllSteps, stepsOnly: true },
  { candidates: simplifyAllRegions },
  { candidates: foldChanges },
  { candidates: inlineAliases },
  { candidates: dissolveParents },
  { candidates: lowerRoot },
  { candidates: simplifySteps, stepsOnly: true },
  { candidates: simplifyRegions },
  { candidates: slideAll },
  { candidates: simplifyScenario },
  { candidates: lowerRegions },
  { candidates: lowerAccesses, stepsOnly: true },
];

export const passesFor = ({ map }: Scope): readonly ScenarioPass[] =>
  map ? PASSES.filter((pass) => pass.stepsOnly) : PASSES;

/** Whether a candidate is a scenario that engines with this scope may be sent. */
export function isSendable(candidate: Scenario, scope: Scope): boolean {
  const inRange =
    candidate.regions.every(
      (region) =>
        region.size > 0n &&
        isAddress(region.offset) &&
        (region.kind !== 'alias' || isAddress(region.targetOffset)),
    ) && candidate.steps.every((step) => !isAccess(step) || step.addr >= 0n);
  return inRange && candidate.steps.length > 0 && isValidScenario(candidate) && isInScope(candidate, scope);
}

const isAddress = (value: bigint): boolean => BigInt.asUintN(64, value) === value;

/** Every scenario that is one move simpler. */
export function* simplerScenarios(scenario: Scenario, scope: Scope): Candidates {
  for (const pass of passesFor(scope)) {
    for (const candidate of pass.candidates(scenario, scope))
      if (isSendable(candidate, scope)) yield candidate;
  }
}
