// Whether a difference between two engines counts.
//
// - Any difference in status, bytes or device state is a divergence, unless it has an excuse.
// - There are two excuses: the access was split in another legal way, or the bytes that differ belong to a piece that
//   failed. They hold only where the calls of both engines keep the rules, the oracle's too.
// - On an open bus, neither the bytes nor the status count.
// - After a divergence, the devices and RAM that it touched may differ between the engines: they are "spoilt". A later
//   difference that this could explain is not judged.
import { sameAttrs, sameCalls, sameCallShape, sameResult } from '../../scenario/outcome.js';
import type { Call, Outcome, StepOutcome } from '../../scenario/outcome.js';
import type { Behaviour } from '../../scenario/profile.js';
import { isRemapper, type DeviceRegion } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, isWrite } from '../../scenario/step.js';
import { callFails, DeviceReplica } from './device-replica.js';
import { FINDING_CLASSES, type FindingClass } from './divergence.js';
import { faultInStep } from './legality.js';
import { ignoresStatus, OwnCalls, type Footprint } from './own-calls.js';
import { isOpenBus, sourcesOfDifference, SpoiltStorage, type ByteSource } from './read-bytes.js';
import { queuesWrites, Tracer, type StepTrace } from './trace.js';

interface Ruling {
  trace: StepTrace;
  /** Those that apply, in order: none if the engines agree. Absent if it cannot be told. */
  classes: FindingClass[] | undefined;
}

/** One engine's part in a step. */
interface Side {
  outcome: StepOutcome;
  isLegal: boolean;
  /** Its calls are legal, report what the devices gave, and serve the step. */
  serves: boolean;
  footprint: Footprint;
}

const NO_SOURCES: ReadonlySet<ByteSource> = new Set();

const touchesMore = (a: Footprint, b: Footprint): boolean => a.outside > b.outside || a.wasted > b.wasted;
const repeats = (a: Footprint, rules: Footprint): boolean => a.read > rules.read || a.write > rules.write;
const withoutDeviceError = (status: string): string => status.replace(/^device-error\+?/, '') || 'ok';
const statusCounts = ({ behaviour, pieces }: StepTrace): boolean =>
  behaviour.status !== false && !pieces.some(isOpenBus);
const isSignal = ({ op }: Call): boolean => op === 'signal';
const isLegal = (trace: StepTrace, { calls }: StepOutcome): boolean =>
  calls.every((call) => faultInStep(call, trace) === undefined);

/** The index of the first call that differs in more than its value, or -1. */
function partingOf(a: readonly Call[], b: readonly Call[]): number {
  const index = a.findIndex((call, i) => i >= b.length || !sameCallShape(call, b[i] as Call));
  return index < 0 && b.length > a.length ? a.length : index;
}

function sameSideEffects(a: readonly Call[], b: readonly Call[]): boolean {
  const usesAttrsOf = (own: readonly Call[], other: readonly Call[]): boolean =>
    other.length === 0 || own.every((call) => other.some(({ attrs }) => sameAttrs(attrs, call.attrs)));
  return sameCalls(a.filter(isSignal), b.filter(isSignal)) && usesAttrsOf(a, b) && usesAttrsOf(b, a);
}

/** It reports a device error exactly when one of its own callbacks failed. */
function reportsOwnFailures(trace: StepTrace, { status, calls }: StepOutcome): boolean {
  const failed = calls.some((call) => callFails(trace.region(call.region) as DeviceRegion, call));
  return failed === status.startsWith('device-error');
}

/** One of its callbacks failed, in an access that can report it, and it says nothing of that. */
function hidesFailure(trace: StepTrace, outcome: StepOutcome): boolean {
  const { step, behaviour } = trace;
  if (behaviour.status === false || !isAccess(step) || step.ignoreStatus || step.via === 'map') return false;
  const mayBeQueued = outcome.calls.some(({ region }) => queuesWrites(trace.region(region)));
  return !mayBeQueued && !outcome.status.startsWith('device-error') && !reportsOwnFailures(trace, outcome);
}

/** Rules on the steps of one scenario at which the engines differ, in rising order. */
export class Judge {
  /** The two maps or queues may have gone different ways, so nothing later can be compared. */
  isLost = false;
  private readonly tracer: Tracer;
  private readonly splitTracer: Tracer | undefined;
  private readonly replicas: readonly [DeviceReplica, DeviceReplica];
  private readonly spoiltStorage = new SpoiltStorage();
  /** Devices that a divergence has touched, and that have not been seen alike since. */
  private readonly spoiltDevices = new Set<string>();

  constructor(
    scenario: Scenario,
    private readonly oracle: Outcome,
    private readonly target: Outcome,
    private readonly strict: boolean,
    behaviour: Behaviour,
  ) {
    this.tracer = new Tracer(scenario, behaviour);
    if (behaviour.leavesRegion === 'refuse')
      this.splitTracer = new Tracer(scenario, { ...behaviour, leavesRegion: 'split' });
    this.replicas = [new DeviceReplica(scenario, oracle), new DeviceReplica(scenario, target)];
  }

  /** Without `inFull`, a ruling may give the first class alone. */
  rule(index: number, inFull: boolean): Ruling {
    const trace = this.tracer.trace(index);
    const [oracle, target] = [this.oracle.steps[index], this.target.steps[index]] as [
      StepOutcome,
      StepOutcome,
    ];
    if (this.leavesHole(index, target)) {
      this.isLost = true;
      return { trace, classes: undefined };
    }
    const touched = new Set<string>();
    for (const { calls } of [oracle, target]) for (const { region } of calls) touched.add(region);
    const remappers = [...touched].filter((name) => isRemapper(trace.region(name)));

    const classes =
      (!inFull && remappers.length === 0 && this.evidentClass(trace, oracle, target)) ||
      this.classify(index, trace, oracle, target, [...touched], remappers);
    if (classes?.length === 0) return { trace, classes };

    for (const name of touched) this.spoiltDevices.add(name);
    if (isWrite(trace.step) || classes?.[0] === 'value') this.spoiltStorage.add(trace);
    this.isLost ||=
      (!isAccess(trace.step) && trace.step.op !== 'takeDirty') ||
      trace.pieces.some(({ place }) => queuesWrites(place.region)) ||
      [...touched].some((name) => queuesWrites(trace.region(name)));
    return { trace, classes };
  }

  /** A bus that refuses what leaves a region may still split what starts in a hole. Its profile does not say. */
  private leavesHole(index: number, target: StepOutcome): boolean {
    const split = this.splitTracer?.trace(index);
    const [first, second] = split?.pieces ?? [];
    return (
      first?.place.kind === 'unassigned' &&
      second?.place.region !== undefined &&
      new OwnCalls(split as StepTrace).serve(target)
    );
  }

  /** Most divergences of a faulty target show at a glance. */
  private evidentClass(
    trace: StepTrace,
    oracle: StepOutcome,
    target: StepOutcome,
  ): FindingClass[] | undefined {
    if (!isLegal(trace, target) && isLegal(trace, oracle)) return ['illegal-call'];
    const differs = withoutDeviceError(oracle.status) !== withoutDeviceError(target.status);
    return differs && statusCounts(trace) ? ['status'] : undefined;
  }

  private classify(
    index: number,
    trace: StepTrace,
    expected: StepOutcome,
    given: StepOutcome,
    touched: readonly string[],
    remappers: readonly string[],
  ): FindingClass[] | undefined {
    for (const replica of this.replicas) replica.advanceTo(index);
    for (const name of touched)
      if (this.spoiltDevices.has(name) && !this.differs(name)) this.spoiltDevices.delete(name);
    const onSpoilt = touched.some((name) => this.spoiltDevices.has(name));

    const ownCalls = new OwnCalls(trace);
    const [oracle, target] = [expected, given].map((outcome, side): Side => {
      const isTruthful = this.replicas[side as 0 | 1].advanceTo(index + 1);
      const legal = isLegal(trace, outcome);
      const serves = legal && isTruthful && ownCalls.serve(outcome);
      return { outcome, isLegal: legal, serves, footprint: ownCalls.footprint(outcome.calls) };
    }) as [Side, Side];
    const parting = partingOf(expected.calls, given.calls);
    this.isLost = remappers.some((name) => this.differs(name));

    const needed =
      partingOf(expected.calls, trace.calls) < 0 ? oracle.footprint : ownCalls.footprint(trace.calls);
    const extraBytes = touchesMore(target.footprint, oracle.footprint);
    const oracleIsSound =
      oracle.serves && !repeats(oracle.footprint, needed) && !touchesMore(oracle.footprint, needed);
    // Extra bytes are a divergence of their own, and what follows from them is not a second one.
    const excused = oracleIsSound && target.serves && (extraBytes || !repeats(target.footprint, needed));
    if (
      this.isLost &&
      trace.turns > 1 &&
      !excused &&
      !this.strict &&
      partsAtRemap(ownCalls, [oracle, target], parting, remappers)
    )
      return undefined;

    const sources = sameResult(expected, given)
      ? NO_SOURCES
      : sourcesOfDifference(trace, expected, given, this.spoiltStorage);
    // The oracle's calls break the rules too, so the engines can only be judged by comparing their values. On a spoilt
    // device those differ anyway.
    const isBlind = onSpoilt && parting < 0 && !oracleIsSound;
    const excusable = (source: ByteSource): boolean => sources.has(source) && !excused && !isBlind;
    const statusExcused =
      !statusCounts(trace) ||
      (excused &&
        !ignoresStatus(trace.step) &&
        withoutDeviceError(expected.status) === withoutDeviceError(given.status) &&
        [expected, given].every((outcome) => reportsOwnFailures(trace, outcome)));
    const applies: Partial<Record<FindingClass, boolean>> = {
      'illegal-call': oracle.isLegal && !target.isLegal,
      status:
        expected.status === given.status
          ? oracleIsSound && target.isLegal && !hidesFailure(trace, expected) && hidesFailure(trace, given)
          : !statusExcused,
      value: sources.has('fixed') || excusable('device') || excusable('failed'),
      state:
        (!excused && !isBlind && touched.some((name) => this.differs(name))) ||
        !sameSideEffects(expected.calls, given.calls),
      'extra-bytes': extraBytes,
      calls:
        this.strict &&
        (sources.has('failed') || (onSpoilt ? parting >= 0 : !sameCalls(expected.calls, given.calls))),
    };
    const classes = FINDING_CLASSES.filter((name) => applies[name]);
    return classes.length === 0 && (isBlind || sources.has('spoilt')) ? undefined : classes;
  }

  private differs(device: string): boolean {
    return this.replicas[0].snapshot(device) !== this.replicas[1].snapshot(device);
  }
}

/** Both were sound up to an access that they split differently in a remapper. The step's later accesses met other maps. */
function partsAtRemap(
  ownCalls: OwnCalls,
  sides: readonly Side[],
  parting: number,
  remappers: readonly string[],
): boolean {
  const remapsSoundly = ({ outcome }: Side): boolean =>
    outcome.calls
      .slice(parting, ownCalls.follow(outcome).settled)
      .some(({ region, op }) => op === 'write' && remappers.includes(region));
  return parting >= 0 && sides.every(remapsSoundly);
}
