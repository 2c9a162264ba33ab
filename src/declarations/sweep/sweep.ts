import { setImmediate } from 'node:timers/promises';
import type { EnginePair } from '../../fuzz/pair/engine-pair.js';
import { SWEEP_VERSION, type SweepMatrix, type SweepPath } from '../../report/sweep-matrix.js';
import { InputError } from '../../scenario/errors.js';
import { inParallel } from '../in-parallel.js';
import { legsOf, type Leg } from './legs.js';
import { ALL_DECLARATIONS, type SizeDeclaration } from './plan.js';
import { sweepDeclaration, type DeclarationResult, type RankedKind } from './sweep-declaration.js';

/** Each hang costs whole timeouts, and a target that hangs on this many declarations will hang on more. */
const MAX_HUNG = 5;

export interface SweepOptions {
  /** By default, all. */
  declarations?: readonly SizeDeclaration[];
  /** By default, all that the pair has. */
  legs?: readonly Leg[];
  /** Ends the sweep early, with the declarations that are done. */
  signal?: AbortSignal;
  /** So does this many declarations that hang the target. */
  maxHung?: number;
  progress?(done: number, total: number): void;
  /** Has the declarations swept elsewhere, this many at a time. By default the given pair sweeps them one by one. */
  helpers?: { count: number; sweepDeclaration(declaration: SizeDeclaration): Promise<DeclarationResult> };
}

function distinct(paths: readonly (SweepPath | undefined)[]): SweepPath[] | undefined {
  const named = [...new Set(paths)].filter((path) => path !== undefined).sort();
  return named.length > 0 ? named : undefined;
}

function mergedKinds(results: readonly DeclarationResult[]): SweepMatrix['kinds'] {
  const merged = new Map<string, RankedKind>();
  for (const kind of results.flatMap(({ kinds }) => kinds)) {
    const known = merged.get(kind.id);
    const best = known && known.rank <= kind.rank ? known : kind;
    merged.set(kind.id, { ...best, count: kind.count + (known?.count ?? 0) });
  }
  const failures = results.flatMap(({ cell }) => cell.failures);
  return [...merged.values()]
    .sort((a, b) => (`${a.cause} ${a.id}` < `${b.cause} ${b.id}` ? -1 : 1))
    .map(({ id, class: name, cause, title, count, example, engine }) => {
      const paths = distinct(failures.flatMap((failure) => (failure.kind === id && failure.paths) || []));
      return { id, class: name, cause, title, count, example, engine, paths };
    });
}

/** Tries every access on every declaration, and says which fail how. */
export async function sweep(pair: EnginePair, options: SweepOptions = {}): Promise<SweepMatrix> {
  pair.requireCommonGround();
  const started = performance.now();
  const { legs = legsOf(pair), signal, maxHung = MAX_HUNG } = options;
  const plan = legs[0]?.plan;
  const declarations = (options.declarations ?? ALL_DECLARATIONS).filter((declared) =>
    plan?.allows(declared),
  );
  if (!plan || declarations.length === 0)
    throw new InputError(`nothing to sweep: the limits of ${pair.target.name} allow no such device`);
  const helpers = options.helpers ?? {
    count: 1,
    sweepDeclaration: (declaration) => sweepDeclaration(legs, declaration),
  };
  let [done, hung] = [0, 0];
  const sweepOne = async (declaration: SizeDeclaration): Promise<DeclarationResult> => {
    const result = await helpers.sweepDeclaration(declaration);
    if (result.kinds.some((kind) => kind.class === 'hang')) hung++;
    options.progress?.(++done, declarations.length);
    // Engines in this thread never wait, and a signal would not be seen.
    await setImmediate();
    return result;
  };
  const shouldStop = (): boolean => signal?.aborted || hung >= maxHung;
  const results = await inParallel(declarations, helpers.count, sweepOne, shouldStop);
  return {
    sweep: SWEEP_VERSION,
    oracle: pair.oracle.name,
    target: pair.target.name,
    strict: pair.strict,
    complete: results.length === declarations.length,
    reach: plan.reach,
    ops: [...new Set(legs.flatMap(({ steps }) => steps.map(({ op }) => op)))],
    variants: plan.variants,
    paths: distinct(legs.map(({ path }) => path)),
    accesses: results.reduce((sum, { cell }) => sum + cell.accesses, 0),
    seconds: Math.round(performance.now() - started) / 1000,
    kinds: mergedKinds(results),
    cells: results.map(({ cell }) => cell),
  };
}
