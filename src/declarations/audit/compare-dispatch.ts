// `--target` on declarations: both engines run a stand-in for each device, and what they do to it is compared.
import { smallestOf } from '../../../oracles/reference/reference-rules.js';
import { isFailure, type Engine, type EngineResult } from '../../engines/engine.js';
import { openEngine, wayIntoQemu } from '../../engines/engine-table.js';
import { pathOf } from '../../engines/qemu-paths.js';
import { groupBy } from '../../host/group-by.js';
import { HarnessError } from '../../scenario/errors.js';
import { commonFeatures, unmetFeatures } from '../../scenario/features.js';
import { sameCalls, sameResult, type StepOutcome } from '../../scenario/outcome.js';
import { brokenLimits } from '../../scenario/profile-check.js';
import type { DeviceSpec } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { AccessStep } from '../../scenario/step.js';
import type { Audit, Audited, DispatchChange } from './audit.js';
import type { DeclaredOps } from './declaration.js';
import {
  AUDIT_PATHS,
  innerAccesses,
  isAligned,
  scenarioOf,
  type RegionShape,
} from './verdict/access-trial.js';
import { memoize } from './verdict/memoize.js';
import { hasEmptyRange, shapesOf } from './verdict/region-shapes.js';

/** What differs, the plainest to a guest first. */
const CHANGE_KINDS = ['crash', 'status', 'value', 'calls'] as const;

type AccessChange = Omit<DispatchChange, 'name' | 'place' | 'boards'>;

function kindOf(oracle: EngineResult, target: EngineResult): AccessChange['kind'] | undefined {
  if (isFailure(oracle) || isFailure(target))
    return isFailure(oracle) === isFailure(target) ? undefined : 'crash';
  const [a, b] = [oracle.steps[0], target.steps[0]] as [StepOutcome, StepOutcome];
  if (a.status !== b.status) return 'status';
  return !sameResult(a, b) ? 'value' : sameCalls(a.calls, b.calls) ? undefined : 'calls';
}

/** A device that treats the offset as the read callback was seen to. */
function deviceLike({ readCallback }: DeclaredOps, { impl }: RegionShape): DeviceSpec {
  const [width, uses = []] = [smallestOf(impl), readCallback?.('read')?.uses];
  if (width === 1 || uses.length === 0 || !uses.every(({ kind }) => kind === 'select' || kind === 'index'))
    return { type: 'memory' };
  return { type: 'registers', width, decode: uses.some(({ exact }) => exact) ? 'exact' : 'index' };
}

/** A failure may end an engine's list early. */
async function runAll(engine: Engine, scenarios: Scenario[], timeoutMs: number): Promise<EngineResult[]> {
  const results: EngineResult[] = [];
  while (results.length < scenarios.length)
    results.push(...(await engine.run(scenarios.slice(results.length), timeoutMs)));
  return results;
}

/** Nothing if the engines can run no access to it. */
async function changesTo(
  shape: RegionShape,
  device: DeviceSpec,
  engines: Engine[],
  timeoutMs: number,
): Promise<AccessChange[] | undefined> {
  const features = commonFeatures(...engines.map((engine) => engine.features));
  // A real device does not say how it is to be written: that an engine merges is the very change to show.
  features.delete('merge-only');
  // A guest's unaligned access is cut up before it reaches the memory API, so only an engine with a CPU can be asked.
  const hasCpu = shape.ports || engines.every(({ name }) => wayIntoQemu(name) === 'cpu');
  const scenarios = AUDIT_PATHS.flatMap((path) =>
    [...innerAccesses(shape, path)].filter((step) => path === 'dma' || hasCpu || isAligned(step)),
  )
    .sort((a, b) => Number(isAligned(b)) - Number(isAligned(a)))
    .map((step) => scenarioOf(shape, step, device))
    .filter((scenario) => unmetFeatures(scenario, features).length === 0)
    .filter((scenario) =>
      engines.every(({ profile }) => brokenLimits(scenario, profile?.limits).length === 0),
    );
  if (scenarios.length === 0)
    return device.type === 'memory' ? undefined : changesTo(shape, { type: 'memory' }, engines, timeoutMs);
  const results = await Promise.all(engines.map((engine) => runAll(engine, scenarios, timeoutMs)));
  return scenarios.flatMap((scenario, i) => {
    const [oracle, target] = results.map((ofEngine) => ofEngine[i]) as [EngineResult, EngineResult];
    const [step, kind] = [scenario.steps[0] as AccessStep, kindOf(oracle, target)];
    return kind ? [{ kind, path: pathOf('cpu', step), scenario, step, oracle, target }] : [];
  });
}

const byPlainness = (a: AccessChange, b: AccessChange): number =>
  AUDIT_PATHS.indexOf(a.path) - AUDIT_PATHS.indexOf(b.path) ||
  CHANGE_KINDS.indexOf(a.kind) - CHANGE_KINDS.indexOf(b.kind);

/** The plainest change on each path. A callback that does nothing is not affected by other calls or values. */
function plainestFor({ declaration, boards }: Audited, changes: AccessChange[]): DispatchChange[] {
  const { name, place, readCallback } = declaration;
  const matters = ({ kind, step }: AccessChange): boolean =>
    kind === 'crash' ||
    kind === 'status' ||
    !readCallback?.(step.op.startsWith('read') ? 'read' : 'write')?.idle;
  const byPath = groupBy(changes.filter(matters).sort(byPlainness), ({ path }) => path);
  return [...byPath.values()].map(([first]) => ({ ...first, name, place, boards }));
}

/** Starts both engines before the audit, which may be long, so that a wrong name is told at once. */
export async function compareDispatch(
  oracle: string,
  target: string,
  timeoutMs: number,
  audit: () => Promise<Audit>,
): Promise<Audit> {
  const engines: Engine[] = [];
  try {
    for (const name of [oracle, target]) engines.push(await openEngine(name, timeoutMs));
    const found = await audit();
    const compare = memoize((shape: RegionShape, device: DeviceSpec) =>
      changesTo(shape, device, engines, timeoutMs),
    );
    const changes: DispatchChange[] = [];
    let compared = 0;
    for (const audited of found.audited.filter(({ unknown }) => unknown === undefined)) {
      const results: AccessChange[][] = [];
      for (const shape of shapesOf(audited.declaration).filter((one) => !hasEmptyRange(one))) {
        const result = await compare(shape, deviceLike(audited.declaration, shape));
        if (result) results.push(result);
      }
      if (results.length > 0) compared++;
      changes.push(...plainestFor(audited, results.flat()));
    }
    if (compared === 0 && found.audited.length > 0)
      throw new HarnessError(
        `${oracle} and ${target} could run none of the declarations, so nothing was compared`,
      );
    changes.sort(byPlainness);
    return { ...found, affected: { oracle, target, ran: 'declarations', compared, changes } };
  } finally {
    await Promise.all(engines.map((engine) => engine.close()));
  }
}
