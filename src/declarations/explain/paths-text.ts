import type { ChalkInstance } from 'chalk';
import type { StepTrace } from '../../fuzz/compare/trace.js';
import { engineColumn } from '../../report/explain.js';
import { columnLines } from '../../report/finding-text.js';
import type { EngineStep } from '../../report/lane-diagram.js';
import { printable, wrap } from '../../host/text.js';
import { sameCalls, sameStepOutcome } from '../../scenario/outcome.js';
import { isAccess, lengthOf } from '../../scenario/step.js';
import type { PathResult } from './paths.js';

/** Groups of paths that are alike, each under one label. 7.2's guest is named only where it differs from a newer one. */
function folded(
  paths: readonly PathResult[],
  alike: (a: PathResult, b: PathResult) => boolean,
): PathResult[] {
  return paths.flatMap((path) => {
    const group = paths.filter((other) => alike(path, other));
    const named = group.filter(({ id }) => id !== 'cpu-7.2' || path.id !== 'cpu');
    return group[0] === path ? [{ ...path, label: named.map(({ label }) => label).join(', ') }] : [];
  });
}

function whyTheyDiffer({ step }: StepTrace, paths: readonly PathResult[]): string[] {
  const [cpu, oldCpu, dma] = ['cpu', 'cpu-7.2', 'dma'].map(
    (id) => paths.find((path) => path.id === id)?.outcome,
  );
  if (!dma || !isAccess(step)) return [];
  const cpus = cpu && oldCpu ? [cpu, oldCpu] : [];
  const cutsOtherwise = cpus.some(({ calls }) => !sameCalls(calls, dma.calls));
  const isUnaligned = step.addr % BigInt(Math.min(8, lengthOf(step))) !== 0n;
  return [
    cutsOtherwise &&
      (isUnaligned
        ? 'A guest CPU makes an unaligned access as aligned ones, and valid is asked about those.'
        : 'A guest CPU sends an aligned access whole to a device that fills its page.'),
    cutsOtherwise && 'DMA and qtest send a buffer, cut to valid.max (4 if unset).',
    cpus.some(({ status }) => status !== 'ok') && 'The guest takes a fault at the first error.',
    dma.status !== 'ok' && 'qtest answers OK whatever happens.',
  ].filter((sentence) => sentence !== false);
}

/** What a guest CPU, DMA and qtest each do in QEMU. `shown` are the engines' columns above. */
export function pathLines(
  trace: StepTrace,
  paths: readonly PathResult[],
  shown: readonly EngineStep[],
  paint: ChalkInstance,
): string[] {
  const groups = folded(paths, (a, b) => sameStepOutcome(a.outcome, b.outcome));
  const [first] = groups;
  if (!first) return [];
  const twin = groups.length === 1 && shown.find(({ outcome }) => sameStepOutcome(outcome, first.outcome));
  if (twin)
    return wrap(
      `${first.label}: all as ${twin.engine.split(', ').find((name) => name === 'qemu-model') ?? twin.engine} above.`,
    );
  const columns = groups.map(({ label, outcome }) => engineColumn(trace, { engine: label, outcome }));
  return [...columnLines(columns, paint), ...wrap(whyTheyDiffer(trace, paths).join(' '))];
}

/** Why the step is refused, and on which paths. The rules' own refusal is told where QEMU has none. */
export function refusalLines(paths: readonly PathResult[], byRules: string | undefined): string[] {
  const groups = folded(paths, (a, b) => a.refusal === b.refusal);
  const told = groups.flatMap(({ label, refusal }) =>
    refusal === undefined ? [] : [groups.length === 1 ? refusal : `${label}: ${refusal}`],
  );
  if (told.length === 0 && byRules !== undefined)
    told.push(paths.length > 0 ? `reference: ${byRules}` : byRules);
  return told.flatMap((text) => wrap(printable(text)));
}
