import { workerData } from 'piscina';
import { EnginePair, type PairSettings } from '../../fuzz/pair/engine-pair.js';
import { workerOn } from '../../fuzz/pair/worker-task.js';
import { legsOf, type Leg } from './legs.js';
import type { SizeDeclaration } from './plan.js';
import { sweepDeclaration, type DeclarationResult } from './sweep-declaration.js';

let legs: Leg[] | undefined;

export const { runTask, closeEngines } = workerOn(
  () => EnginePair.open(workerData as PairSettings),
  async (pair, declaration: SizeDeclaration, results: DeclarationResult[]) =>
    results.push(await sweepDeclaration((legs ??= legsOf(pair)), declaration)),
);
