import { isBuiltInEngine } from '../../engines/engine-table.js';
import type { SweepMatrix } from '../../report/sweep-matrix.js';
import { legsOf, type Leg } from './legs.js';
import { sweep } from './sweep.js';
import { EnginePair } from '../../fuzz/pair/engine-pair.js';
import type { RunSettings } from '../../fuzz/campaign/settings.js';

/** Loads and stores at each offset of one word, in one byte order and on one path: a guest's, if there is one. */
function quickLegs(pair: EnginePair): Leg[] {
  const leg = legsOf(pair).at(-1);
  const steps = leg?.steps.filter(({ op, addr }) => (op === 'read' || op === 'write') && addr < 8n) ?? [];
  leg?.plan.variants.splice(1);
  return leg && steps.length > 0 ? [{ ...leg, steps }] : [];
}

/**
 * A small part of the sweep for the report's heat map, run on this thread while the workers fuzz and ended with them.
 * An outside engine is not swept: it may be slow, or not bear being started once more.
 */
export async function quickSweep(
  settings: RunSettings,
  runEnded?: AbortSignal,
): Promise<SweepMatrix | undefined> {
  if (!isBuiltInEngine(settings.oracle) || !isBuiltInEngine(settings.target)) return undefined;
  return EnginePair.using(settings, async (pair) => {
    const legs = quickLegs(pair);
    // Each hang keeps this thread from saving the run.
    return legs.length > 0 ? sweep(pair, { legs, signal: runEnded, maxHung: 1 }) : undefined;
  });
}
