// A crash that does not repeat on its own depends on what the process was sent before. This looks for the shortest
// list of scenarios that takes a fresh process down at the same site.
import type { Scenario } from '../../scenario/scenario.js';
import { siteOf } from '../compare/signature.js';
import { simplerScenarios } from '../shrink/passes.js';
import { reduce, withoutChunks } from '../shrink/reduce.js';
import { sizeOfScenario } from '../shrink/shrink-order.js';
import { unlessOutOfTime } from './deadline.js';
import { diverges, type EnginePair, type Shown } from './engine-pair.js';

/** Each try starts the target afresh. */
const MAX_TRIES = 300;
/** A crash that needs more scenarios than this comes from their number (a leak, say), so they are not shrunk. */
const MAX_SHRUNK = 3;

/** The last of the scenarios is the one that crashes. */
type Sequence = readonly Scenario[];

function* withoutEarlier(list: Sequence): Iterable<Sequence> {
  for (const earlier of withoutChunks(list.slice(0, -1))) yield [...earlier, ...list.slice(-1)];
}

/** Cuts off the steps after the one that crashes. */
function* withoutLastSteps(list: Sequence): Iterable<Sequence> {
  const last = list.at(-1) as Scenario;
  for (let cut = last.steps.length >> 1; cut > 0; cut >>= 1)
    yield list.with(-1, { ...last, steps: last.steps.slice(0, -cut) });
}

const inEach = (edit: (scenario: Scenario) => Iterable<Scenario>) =>
  function* (list: Sequence): Iterable<Sequence> {
    if (list.length > MAX_SHRUNK) return;
    for (const [at, scenario] of list.entries())
      for (const edited of edit(scenario)) yield list.with(at, edited);
  };

function* withoutSteps(scenario: Scenario): Iterable<Scenario> {
  for (const steps of withoutChunks(scenario.steps)) if (steps.length > 0) yield { ...scenario, steps };
}

function* sizeOf(list: Sequence): Iterable<number | bigint> {
  yield list.length;
  for (const scenario of list.toReversed()) yield* sizeOfScenario(scenario);
}

/** The crash with the shortest history that repeats it, if any part of its own does. */
export async function shortestHistory(
  pair: EnginePair,
  crash: Shown,
): Promise<{ trial: Shown; minimal: boolean } | undefined> {
  const site = siteOf(crash.divergence);
  let trial: Shown | undefined;
  const holds = async (list: Sequence): Promise<Sequence | undefined> => {
    const tried = await unlessOutOfTime(pair.tryAfter(list.slice(0, -1), list.at(-1) as Scenario, site));
    if (!tried || !diverges(tried) || siteOf(tried.divergence) !== site) return undefined;
    trial = tried;
    return [...(tried.history ?? []), tried.scenario];
  };

  // The process may have died and been started again on the way, so the latest scenarios are tried first.
  const whole = [...(crash.history ?? []), crash.scenario];
  let start: Sequence | undefined;
  for (let length = 2; !start && length < 4 * whole.length; length *= 4)
    start = await holds(whole.slice(-length));
  if (!start) return undefined;
  const { minimal } = await reduce(start, {
    // Steps go from all scenarios before any finer work, which could use up the tries on the first alone.
    passes: [
      withoutLastSteps,
      withoutEarlier,
      inEach(withoutSteps),
      inEach((scenario) => simplerScenarios(scenario, pair.scope)),
    ],
    size: sizeOf,
    holds,
    budget: { tries: MAX_TRIES, isSpent: () => pair.deadline.isOverdue },
  });
  return trial && { trial, minimal };
}
