// Groups findings that no model explains. The shrinker keeps how a bug shows, so one bug in the map gives dozens of
// signatures. Here a shrunk case is reduced further, letting go of that, and what it still needs names its group.
import { isRemapper } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, isWrite, lengthOf } from '../../scenario/step.js';
import { diagnose, keepsRegions } from '../compare/signature.js';
import type { Scope } from '../generate/scope.js';
import type { Shown } from '../pair/engine-pair.js';
import { isSendable, passesFor } from '../shrink/passes.js';
import { reduce, type Size } from '../shrink/reduce.js';
import { sizeOfScenario } from '../shrink/shrink-order.js';
import { plainerMapsAndSteps, plainerSteps } from './plainer-steps.js';
import { traitsOf } from './traits.js';

const MAX_TRIES = 2000;
/** Each try that hangs takes a whole timeout. */
const MAX_HANGS = 10;

export interface RootSearch extends Scope {
  check(scenario: Scenario): Promise<Shown | undefined>;
  shouldStop(): boolean;
  /** Whether a bug that is already known shows in it too, which would be mixed up with the one in hand. */
  isClouded?: (scenario: Scenario) => boolean;
}

function* plainnessOf({ scenario }: Shown, search: RootSearch): Size {
  const accesses = scenario.steps.filter(isAccess);
  if (search.isClouded) yield +(isSendable(scenario, search) && search.isClouded(scenario));
  yield traitsOf(scenario).length;
  yield +scenario.regions.some(isRemapper);
  yield scenario.steps.length;
  yield accesses.filter(isWrite).length;
  yield accesses.reduce((sum, step) => sum + lengthOf(step), 0);
  yield scenario.regions.filter(({ kind }) => kind === 'rom').length;
  yield new Set(accesses.map(({ addr }) => addr)).size;
  yield* sizeOfScenario(scenario);
}

export async function plainestCase(start: Shown, search: RootSearch): Promise<Shown & { finished: boolean }> {
  const edits = [
    ...(search.map ? [] : [plainerMapsAndSteps]),
    plainerSteps,
    ...passesFor(search).map((pass) => (scenario: Scenario) => pass.candidates(scenario, search)),
  ];
  const origin = diagnose(start.scenario, start.divergence);
  let hangs = 0;
  const { best } = await reduce<Shown>(start, {
    passes: edits.map(
      (edit) =>
        function* (best) {
          for (const scenario of edit(best.scenario)) yield { ...best, scenario };
        },
    ),
    size: (shown) => plainnessOf(shown, search),
    async holds({ scenario }) {
      if (!isSendable(scenario, search)) return undefined;
      const tried = await search.check(scenario);
      if (tried?.divergence.class === 'hang') hangs++;
      if (tried && search.map && !keepsRegions(diagnose(tried.scenario, tried.divergence), origin))
        return undefined;
      return tried?.divergence.crash?.failure === start.divergence.crash?.failure ? tried : undefined;
    },
    budget: { tries: MAX_TRIES, isSpent: () => hangs >= MAX_HANGS || search.shouldStop() },
  });
  return { ...best, finished: !search.shouldStop() };
}
