import { CAUSES, type Cause } from '../../fuzz/compare/causes.js';
import type { Divergence, FindingClass } from '../../fuzz/compare/divergence.js';
import { diagnose } from '../../fuzz/compare/signature.js';
import { scenarioToJson, toJson, type JsonObject } from '../../scenario/serialize.js';
import { STEP_KINDS } from '../../scenario/step.js';
import { harmOf } from '../../fuzz/shrink/shrink.js';
import type { FailureKind, SweepCell, SweepPath } from '../../report/sweep-matrix.js';
import type { Leg } from './legs.js';
import type { SizeDeclaration } from './plan.js';
import { judgeEachStep, type Fault } from './verdicts.js';

/** A kind of failure. The lower its `rank`, the better its example. */
export interface RankedKind extends FailureKind {
  rank: number;
}

export interface DeclarationResult {
  cell: SweepCell;
  kinds: RankedKind[];
}

/** The best example has only one thing special about it. Of equals, one that does harm beats a harmless one. */
function rankOf({ divergence }: Fault, causeCount: number): number {
  return 2 * causeCount + (harmOf(divergence) > 0 ? 0 : 1);
}

/** What is special about how an access is cut up, as opposed to about one of its pieces. */
const CUTTING: readonly Cause[] = ['past-end', 'buffer-cut', 'pieces'];
const WRONG_RESULTS: readonly FindingClass[] = ['status', 'value', 'state'];

/**
 * A long access has many possible causes, such as "narrow" for its last piece and "past-end". Shorter accesses were
 * tried first, so a cause that has already given this class of failure is taken to be the cause again. Failing that, a
 * wrong result is put down to how the access is cut up.
 */
function likeliestCause(
  divergence: Divergence,
  causes: readonly Cause[],
  known: readonly FailureKind[],
): Cause {
  const seenIn = (kinds: readonly FailureKind[]): Cause | undefined =>
    causes.find((name) => name !== 'pieces' && kinds.some(({ cause }) => cause === name));
  const alike = known.filter((kind) => kind.class === divergence.class);
  const cutting = WRONG_RESULTS.includes(divergence.class)
    ? causes.find((name) => CUTTING.includes(name))
    : undefined;
  return seenIn(alike) ?? cutting ?? seenIn(known) ?? causes[0] ?? 'device';
}

function notePath(holder: { paths?: SweepPath[] }, path: SweepPath | undefined): void {
  if (path && !holder.paths?.includes(path)) (holder.paths ??= []).push(path);
}

function record(
  { cell, kinds }: DeclarationResult,
  fault: Fault,
  variant: number,
  { path, pair }: Leg,
): void {
  const { scenario, divergence } = fault;
  const { direction = 'read', causes } = diagnose(scenario, divergence);
  const sameDirection = kinds.filter(({ id }) => id.includes(`.${direction}.`));
  const cause = likeliestCause(divergence, causes, sameDirection);
  const id = `${divergence.class}.${direction}.${cause}`;
  let index = kinds.findIndex((kind) => kind.id === id);
  if (index < 0) {
    index = kinds.length;
    const title = `a ${direction} ${CAUSES[cause].title}`;
    kinds.push({ id, class: divergence.class, cause, title, count: 0, example: {}, rank: Infinity });
    const step = toJson(scenario.steps[divergence.step]) as JsonObject;
    cell.failures.push({ kind: id, count: 0, variants: [], step });
  }
  const kind = kinds[index] as RankedKind;
  const failure = cell.failures[index] as SweepCell['failures'][number];
  kind.count = ++failure.count;
  if (failure.variants.at(-1) !== variant) failure.variants.push(variant);
  notePath(failure, path);
  if (fault.permitted) notePath((failure.permitted ??= {}), path);
  const rank = rankOf(fault, causes.length);
  if (rank < kind.rank)
    Object.assign(kind, { rank, engine: pair.target.name, example: scenarioToJson(scenario) });
}

/** Tries every leg on one declaration. A crash or hang ends it, since each costs a restart. */
export async function sweepDeclaration(
  legs: readonly Leg[],
  declaration: SizeDeclaration,
): Promise<DeclarationResult> {
  const result: DeclarationResult = { cell: { ...declaration, accesses: 0, failures: [] }, kinds: [] };
  for (const [index, variant] of (legs[0]?.plan.variants ?? []).entries()) {
    for (const leg of legs) {
      for (const direction of ['read', 'write']) {
        const steps = leg.steps.filter(({ op }) => STEP_KINDS[op].direction === direction);
        const verdicts = await judgeEachStep(leg.pair, leg.plan.scenario(declaration, variant, steps));
        result.cell.accesses += verdicts.accesses;
        for (const fault of verdicts.faults) record(result, fault, index, leg);
        if (verdicts.stopped) return result;
      }
    }
  }
  return result;
}
