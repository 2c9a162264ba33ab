import {
  ACCESS_ERROR,
  DECODE_ERROR,
  DEVICE_ERROR,
  FlatViewLimitError,
  type MappedRange,
} from '../../dispatch/index.js';
import { LimitError } from '../../scenario/errors.js';
import {
  ERRORS,
  statusOf,
  stepOutcome,
  type AccessError,
  type Outcome,
  type StepOutcome,
} from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import { applyStepTable, type AccessFields, type Step } from '../../scenario/step.js';
import { FastMachine } from './fast-machine.js';
import { FAST_STEPS } from './fast-steps.js';

const ERROR_BITS: Record<AccessError, number> = {
  'device-error': DEVICE_ERROR,
  'decode-error': DECODE_ERROR,
  'access-error': ACCESS_ERROR,
};
const STATUS_BY_BITS = Array.from({ length: 8 }, (_, bits) =>
  statusOf(ERRORS.filter((error) => bits & ERROR_BITS[error])),
);
const NO_ATTRS = {};

function runStep(machine: FastMachine, step: Step): StepOutcome {
  const { space, attrs, ignoreStatus } = step as Partial<AccessFields>;
  const bus = space === undefined ? machine.rootBus : machine.bus(space);
  bus.attrs = attrs ?? NO_ATTRS;
  const result = applyStepTable(FAST_STEPS, step, bus, machine);
  const bits = bus.takeStatus();
  const status = STATUS_BY_BITS[ignoreStatus ? 0 : bits] as string;
  return stepOutcome(status, result, machine.recorder.takeCalls());
}

function onMachine<Result>(scenario: Scenario, work: (machine: FastMachine) => Result): Result {
  try {
    return work(new FastMachine(scenario));
  } catch (error) {
    throw error instanceof FlatViewLimitError ? new LimitError(error.message) : error;
  }
}

export function runFast(scenario: Scenario): Outcome {
  return onMachine(scenario, (machine) => ({ steps: scenario.steps.map((step) => runStep(machine, step)) }));
}

/** The flat view before the first step. */
export function flatViewOf(scenario: Scenario, space = scenario.root): MappedRange[] {
  return onMachine(scenario, (machine) => machine.bus(space).flatView());
}
