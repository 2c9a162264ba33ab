import type { EnginePair } from '../../fuzz/pair/engine-pair.js';
import { EngineThreads } from '../../fuzz/pair/worker-pool.js';
import type { SweepMatrix } from '../../report/sweep-matrix.js';
import type { SizeDeclaration } from './plan.js';
import type { DeclarationResult } from './sweep-declaration.js';
import { sweep, type SweepOptions } from './sweep.js';

/** The sweep, shared among threads that each open the pair's engines for themselves. */
export async function sweepOnThreads(
  pair: EnginePair,
  count: number,
  options: Omit<SweepOptions, 'helpers'>,
): Promise<SweepMatrix> {
  const threads = new EngineThreads<SizeDeclaration, DeclarationResult>(
    'dist/src/declarations/sweep/sweep-worker.js',
    pair.settings,
    count,
  );
  const sweepDeclaration = async (declaration: SizeDeclaration): Promise<DeclarationResult> => {
    const { results, error } = await threads.run(declaration);
    if (error) throw error;
    return results[0] as DeclarationResult;
  };
  try {
    return await sweep(pair, { ...options, helpers: { count, sweepDeclaration } });
  } finally {
    await threads.close();
  }
}
