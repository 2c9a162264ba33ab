import { isDeepStrictEqual } from 'node:util';
import type { Divergence } from '../../fuzz/compare/divergence.js';
import { traceSteps, type StepTrace } from '../../fuzz/compare/trace.js';
import type { Shown } from '../../fuzz/pair/engine-pair.js';
import { shrink } from '../../fuzz/shrink/shrink.js';
import type { Board } from '../../qemu/board/board.js';
import { ALL_FEATURES } from '../../scenario/features.js';
import type { Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { placesOf } from '../board/regions.js';

const declarationOf = (region: Region): object => ({ ...region, parent: 0, offset: 0, priority: 0 });

const landingOf = ({ pieces }: StepTrace): string =>
  pieces
    .map(({ addr, place }) => `${addr} ${place.offset} ${place.readonly} ${place.region?.name}`)
    .join('\n');

/** Whether a candidate only leaves things out: on a real board, addresses and declarations are facts. */
function keepsTheFactsOf(original: Scenario): (candidate: Scenario) => boolean {
  const regions = new Map(original.regions.map((region) => [region.name, region]));
  const placeOf = placesOf(original);
  const landings = new Map(Array.from(traceSteps(original), (trace) => [trace.step, landingOf(trace)]));
  return (candidate) => {
    if (candidate.root !== original.root || candidate.cpuEndian !== original.cpuEndian) return false;
    if (!candidate.steps.every((step) => landings.has(step))) return false;
    const newPlaceOf = placesOf(candidate);
    const isUnchanged = (region: Region): boolean => {
      const before = regions.get(region.name) as Region;
      if (newPlaceOf(region.name) !== placeOf(region.name)) return false;
      return region === before || isDeepStrictEqual(declarationOf(region), declarationOf(before));
    };
    if (!candidate.regions.every(isUnchanged)) return false;
    for (const trace of traceSteps(candidate))
      if (landingOf(trace) !== landings.get(trace.step)) return false;
    return true;
  };
}

/** Shrinks a case so that it still runs on its board: it only loses regions, and steps if `check` lets it. */
export async function shrinkMap(
  start: Shown,
  board: Board,
  check: (scenario: Scenario, board: Board) => Promise<Divergence | undefined>,
): Promise<{ scenario: Scenario; board: Board; minimal: boolean }> {
  const preloaded = new Set(start.scenario.steps.slice(0, board.preloaded));
  const boardFor = ({ regions, steps }: Scenario): Board => ({
    ...board,
    ports: regions.find(({ name }) => name === board.ports)?.name,
    control: board.control?.map(({ before, command }) => {
      const earlier = new Set(start.scenario.steps.slice(0, before));
      return { before: steps.filter((step) => earlier.has(step)).length, command };
    }),
    preloaded: steps.filter((step) => preloaded.has(step)).length,
  });
  const keepsTheFacts = keepsTheFactsOf(start.scenario);
  const { scenario, minimal } = await shrink(start, {
    features: new Set(ALL_FEATURES),
    check: async (candidate) =>
      keepsTheFacts(candidate) ? check(candidate, boardFor(candidate)) : undefined,
  });
  return { scenario, board: boardFor(scenario), minimal };
}
