import { workerData } from 'piscina';
import type { PairSettings } from '../trial/engine-pair.js';
import { withEngines, type ThreadReply } from '../trial/thread-engines.js';
import { SweepPlan, type SizeDeclaration } from './plan.js';
import { sweepCell, type CellResult } from './sweep-cell.js';

export { closeEngines } from '../trial/thread-engines.js';

let plan: SweepPlan | undefined;

export default function sweepDeclaration(declaration: SizeDeclaration): Promise<ThreadReply<CellResult>> {
  return withEngines(workerData as PairSettings, async (pair, results) =>
    results.push(await sweepCell(pair, (plan ??= new SweepPlan(pair.features)), declaration)),
  );
}
