import { withBehaviour } from '../../../oracles/behaviour.js';
import { Machine, type Observer, type Piece, type Rules } from '../../../oracles/reference/machine.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runStep } from '../../../oracles/reference/run.js';
import type { Endian } from '../../scenario/bytes.js';
import type { Call } from '../../scenario/outcome.js';
import type { Behaviour } from '../../scenario/profile.js';
import { changesOf, hasDevice, type DeviceRegion, type Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, type Step } from '../../scenario/step.js';

/** A piece that the rules let through to a device's callbacks. */
export interface Transaction extends Piece {
  region: DeviceRegion;
  offset: bigint;
  order: Endian;
  /** Counts the accesses of a step, which keep their order: each unit is one, and so is each queued write. */
  turn: number;
}

/** Where the rules send a step's bytes. Engines report only calls, so this is what gives their calls a meaning. */
export interface StepTrace {
  step: Step;
  pieces: Piece[];
  transactions: Transaction[];
  /** Above 1 if the step is several accesses. */
  turns: number;
  /** The calls that the rules make. Their values mean nothing if an earlier step was passed over. */
  calls: readonly Call[];
  /** The order in which the step's value maps to bytes. */
  endian: Endian;
  /** Some piece met an error, even if the step ignores its status. */
  failed: boolean;
  behaviour: Behaviour;
  /** A region as it was before the step or is after it, whichever is larger. Good until the next step is traced. */
  region(name: string): Region | undefined;
  /** The order in which a device's call values map to bytes. Good for as long. */
  orderOf: (name: string) => Endian;
}

class StepLog implements Observer {
  pieces: Piece[] = [];
  transactions: Transaction[] = [];
  turns = 0;

  piece(piece: Piece): void {
    this.pieces.push(piece);
  }

  transaction({ op, addr, place, bytes, attrs }: Piece, order: Endian): void {
    const [region, offset] = [place.region as DeviceRegion, place.offset];
    this.transactions.push({ op, addr, place, bytes, attrs, region, offset, order, turn: this.turns });
  }

  /** Leaves the old lists to whoever has taken them. */
  restart(): void {
    this.pieces = [];
    this.transactions = [];
    this.turns = 0;
  }
}

export const NO_BEHAVIOUR: Behaviour = {};
/** New functions for each scenario would slow down every engine that shares the reference's code. */
const rulesByBehaviour = new WeakMap<Behaviour, Rules>();

/** The reference's rules, which also count a step's accesses in the machine's log. */
function tracingRules(behaviour: Behaviour): Rules {
  const known = rulesByBehaviour.get(behaviour);
  if (known) return known;
  const rules = withBehaviour(referenceRules, behaviour);
  const counting: Rules = {
    ...rules,
    loadOrStore(access, addr, bytes) {
      (access.machine.observer as StepLog).turns++;
      return rules.loadOrStore(access, addr, bytes);
    },
    transact(machine, piece) {
      const log = machine.observer as StepLog;
      const wasQueued = Number(piece !== log.pieces.at(-1));
      log.turns += wasQueued;
      const bytes = rules.transact(machine, piece);
      log.turns += wasQueued;
      return bytes;
    },
  };
  rulesByBehaviour.set(behaviour, counting);
  return counting;
}

/** Traces any steps of a scenario, in rising order. */
export class Tracer {
  private readonly machine: Machine;
  private readonly names: Set<string>;
  private readonly changedByCallbacks: string[];
  /** Without a callback that changes the map or a queue of writes, no access bears on where a later one goes. */
  private readonly needsEveryAccess: boolean;
  private before: Region[] = [];
  private readonly log = new StepLog();
  private next = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly behaviour: Behaviour = NO_BEHAVIOUR,
  ) {
    const { regions } = scenario;
    this.names = new Set(regions.map(({ name }) => name));
    this.changedByCallbacks = regions.flatMap(changesOf).map(({ region }) => region);
    this.needsEveryAccess = this.changedByCallbacks.length > 0 || regions.some(queuesWrites);
    this.machine = new Machine(scenario, tracingRules(behaviour), this.log);
  }

  trace(index: number): StepTrace {
    const { machine, behaviour, region, orderOf } = this;
    for (; this.next < index; this.next++) {
      const earlier = this.scenario.steps[this.next] as Step;
      if (this.needsEveryAccess || !isAccess(earlier)) runStep(machine, earlier);
    }
    const step = this.scenario.steps[this.next++] as Step;
    const endian = ('endian' in step ? step.endian : undefined) ?? machine.guestEndian;
    this.log.restart();
    this.before = this.changedByCallbacks.map((name) => machine.tree.node(name).region);
    const { calls } = runStep(machine, step);
    const { pieces, transactions, turns } = this.log;
    this.log.restart();
    const failed = machine.errors.length > 0;
    return { step, pieces, transactions, turns, calls, endian, failed, behaviour, region, orderOf };
  }

  private readonly region = (name: string): Region | undefined => {
    if (!this.names.has(name)) return undefined;
    const now = this.machine.tree.node(name).region;
    return this.before.find((old) => old.name === name && old.size > now.size) ?? now;
  };

  private readonly orderOf = (name: string): Endian => {
    const { region } = this.machine.tree.node(name);
    return hasDevice(region) ? this.machine.orderOf(region) : this.machine.cpuEndian;
  };
}

export const queuesWrites = (region: Region | undefined): boolean =>
  region !== undefined && hasDevice(region) && (region.coalesced?.length ?? 0) > 0;

/** The trace of each step, worked out as it is asked for. */
export function* traceSteps(scenario: Scenario, behaviour?: Behaviour): Generator<StepTrace, void> {
  const tracer = new Tracer(scenario, behaviour);
  for (let index = 0; index < scenario.steps.length; index++) yield tracer.trace(index);
}

/** The traces of the steps up to and with `last`. */
export function traceUpTo(scenario: Scenario, last: number, behaviour?: Behaviour): StepTrace[] {
  return [...traceSteps({ ...scenario, steps: scenario.steps.slice(0, last + 1) }, behaviour)];
}
