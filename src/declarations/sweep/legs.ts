// A sweep of QEMU takes each path to its dispatch, and names it.
import { PAGE_BYTES } from '../../../oracles/qemu/sections.js';
import { wayIntoQemu } from '../../engines/engine-table.js';
import { pathOf, QEMU_PATHS } from '../../engines/qemu-paths.js';
import { modelEngine, MODELS } from '../../engines/rules-engine.js';
import { EnginePair } from '../../fuzz/pair/engine-pair.js';
import type { SweepPath } from '../../report/sweep-matrix.js';
import type { AccessStep } from '../../scenario/step.js';
import { SweepPlan } from './plan.js';

/** The part of a plan that goes by one path, and the engines that try it. */
export interface Leg {
  /** Absent for an engine that is not QEMU. */
  path?: SweepPath;
  pair: EnginePair;
  plan: SweepPlan;
  steps: AccessStep[];
}

/** `qemu-model` alone would send loads and stores to the memory API, which is not where a guest's go. */
function guestPairOf(pair: EnginePair): EnginePair | undefined {
  const { oracle, target, settings } = pair;
  if (wayIntoQemu(target.name) === 'cpu') return pair;
  if (target.name !== QEMU_PATHS.api.model || wayIntoQemu(oracle.name)) return undefined;
  const { model } = QEMU_PATHS.cpu;
  return new EnginePair(oracle, modelEngine(model, MODELS[model]), { ...settings, target: model });
}

export function legsOf(pair: EnginePair): Leg[] {
  const guest = guestPairOf(pair);
  const ofQemu: SweepPath[] = guest ? ['dma', 'cpu-subpage', 'cpu'] : ['dma', 'api'];
  return (wayIntoQemu(pair.target.name) ? ofQemu : [undefined]).flatMap((path) => {
    const plan = new SweepPlan(pair.scope, path === 'cpu' ? PAGE_BYTES : 0);
    const steps = plan.steps.filter((step) => !path || (pathOf('cpu', step) === 'dma') === (path === 'dma'));
    return steps.length > 0 ? { path, pair: path === 'dma' ? pair : (guest ?? pair), plan, steps } : [];
  });
}
