// Takes one access along each path into QEMU, in the shape in which that path would make it.
import { RELEASES, type DepartureId } from '../../../oracles/qemu/departures.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import type { Rules } from '../../../oracles/reference/machine.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { departureModel, departureModelOf, explain, foretells } from '../../engines/departures.js';
import { QEMU_PATHS, type QemuPath } from '../../engines/qemu-paths.js';
import { QEMU_MODEL_FEATURES } from '../../engines/qemu-paths.js';
import { MODELS } from '../../engines/rules-engine.js';
import { compare } from '../../fuzz/compare/compare.js';
import type { Evidence } from '../../report/explain.js';
import { bytesOf, valueOf, type Endian } from '../../scenario/bytes.js';
import { featuresUsedBy } from '../../scenario/features.js';
import { stepOutcome, type Outcome, type StepOutcome } from '../../scenario/outcome.js';
import { ACCESS_SIZES } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, isWrite, lengthOf, writtenBytes, type AccessStep } from '../../scenario/step.js';
import { refusalsUnder } from './refusals.js';

/** The same bytes as a path moves them, if it can in one go. */
type Restate = (step: AccessStep, endian: Endian) => AccessStep | undefined;

/** What one path makes of one step. The outcome has the form of the step as it was given. */
export interface PathResult {
  id: QemuPath;
  label: string;
  outcome: StepOutcome;
  refusal?: string;
}

function asBuffer(step: AccessStep, endian: Endian): AccessStep {
  const { addr, space, attrs } = step;
  if (isWrite(step)) return { op: 'writeBuffer', addr, space, attrs, data: writtenBytes(step, endian) };
  return { op: 'readBuffer', addr, space, attrs, length: lengthOf(step) };
}

function asInstruction(step: AccessStep, endian: Endian): AccessStep | undefined {
  if (step.op !== 'readBuffer' && step.op !== 'writeBuffer') return { ...step, ignoreStatus: undefined };
  const { addr, space, attrs } = step;
  const size = ACCESS_SIZES.find((size) => size === lengthOf(step));
  if (size === undefined) return undefined;
  const common = { addr, space, attrs, size };
  return 'data' in step
    ? { op: 'write', ...common, value: valueOf(step.data, endian) }
    : { op: 'read', ...common };
}

/** QEMU names the root of the ports `io`. */
const isPorts = (root: string): boolean => /^i\/?o$/i.test(root);

/** Port instructions pass by the TLB and call the memory API. */
function withPorts(rules: Rules): Rules {
  const rulesFor = (root: string): Rules => (isPorts(root) ? MODELS[QEMU_PATHS.api.model].rules : rules);
  return {
    ...rules,
    loadOrStore: (access, ...rest) => rulesFor(access.root.region.name).loadOrStore(access, ...rest),
  };
}

const PATHS: [QemuPath, Restate][] = [
  ['cpu', asInstruction],
  ['cpu-7.2', asInstruction],
  ['dma', asBuffer],
  ['qtest', (...given) => ({ ...asBuffer(...given), ignoreStatus: true })],
];

function inFormOf(step: AccessStep, endian: Endian, outcome: StepOutcome): StepOutcome {
  const { status, value, data, calls } = outcome;
  if (step.op === 'read' || step.op === 'read128')
    return stepOutcome(status, { value: value ?? valueOf(data ?? [], endian) }, calls);
  const bytes = value === undefined ? data : bytesOf(value, lengthOf(step), endian);
  return stepOutcome(status, { data: bytes }, calls);
}

export interface Paths {
  /** What each path makes of a step, when all steps before it came that way too. */
  at(index: number): PathResult[];
  /** The first step at which each path departs from the rules. */
  faults: { id: QemuPath; label: string; evidence: Evidence; departures: DepartureId[] }[];
  /** What a real binary would add to that: a crash, or what only some releases do. */
  hazards: DepartureId[];
}

/** A model alone follows one release and never crashes. This asks what each real release does besides. */
function hazardsOn(id: QemuPath, scenario: Scenario, modelled: Outcome): DepartureId[] {
  const isGuest = id.startsWith('cpu');
  if (isGuest && isPorts(scenario.root)) return [];
  const releases = RELEASES.filter((release) => !isGuest || (release === '7.2') === (id === 'cpu-7.2'));
  return releases.flatMap((release) => {
    const model = departureModel(isGuest ? 'cpu' : 'api', release, MODELS[QEMU_PATHS[id].model]);
    const real = model.run(scenario, model.usual);
    if (real.stop) return [real.stop.departure];
    return foretells(real, modelled) ? [] : (explain(model, scenario, real)?.slice(0, 1) ?? []);
  });
}

/** Takes a scenario along each path through the models of QEMU. There are none if it needs what QEMU lacks. */
export function pathsOf(given: Scenario): Paths {
  // QEMU takes no notice of a device's wish to merge.
  const isForQemu = [...featuresUsedBy(given)].every(
    (name) => name === 'merge' || QEMU_MODEL_FEATURES.includes(name),
  );
  const endianOf = (step: AccessStep): Endian => ('endian' in step && step.endian) || given.cpuEndian;
  // A loader's write, a cache and a mapping each have one path only.
  const accesses = given.steps.map((step) =>
    isAccess(step) && step.op !== 'writeRom' && !step.via ? step : undefined,
  );
  const taken = (isForQemu ? PATHS : []).map(([id, restate]) => {
    const rules = withPorts(MODELS[QEMU_PATHS[id].model].rules);
    const restated = accesses.map((step) => step && restate(step, endianOf(step)));
    const scenario = { ...given, steps: given.steps.map((step, i) => restated[i] ?? step) };
    const [target, refusalAt] = [runByRules(rules, scenario), refusalsUnder(rules, scenario)];
    return { id, ...QEMU_PATHS[id], restated, scenario, target, refusalAt };
  });
  return {
    at: (index) =>
      taken.flatMap(({ id, label, restated, target, refusalAt }) => {
        const [step, outcome] = [accesses[index], target.steps[index]];
        if (!step || !outcome || !restated[index]) return [];
        return [{ id, label, outcome: inFormOf(step, endianOf(step), outcome), refusal: refusalAt(index) }];
      }),
    hazards: taken.flatMap(({ id, scenario, target }) => hazardsOn(id, scenario, target)),
    faults: taken.flatMap(({ id, label, model: name, restated, scenario, target }) => {
      const oracle = runByRules(referenceRules, scenario);
      const { divergence } = compare(scenario, oracle, target, false);
      if (!divergence || !restated[divergence.step]) return [];
      const model = departureModelOf({ name, features: MODELS[name].features });
      const departures = (model && explain(model, scenario, target)) ?? [];
      return [{ id, label, evidence: { scenario, divergence, oracle, target }, departures }];
    }),
  };
}
