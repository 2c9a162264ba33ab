import type { Board } from '../../qemu/board/board.js';
import {
  accessFor,
  formatQtestAccess,
  type QtestAccess,
  type QtestDialect,
} from '../../qemu/board/qtest-command.js';
import { describeStep } from '../../report/describe-step.js';
import { bytesOf } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import type { Scenario } from '../../scenario/scenario.js';
import { lengthOf, type Step } from '../../scenario/step.js';

export interface ScriptEntry {
  command: string;
  /** Both are absent for set-up and control commands. */
  step?: number;
  access?: QtestAccess;
}

export const dialectOf = ({ cpuEndian }: Scenario, board?: Partial<Board>): QtestDialect => ({
  memory: cpuEndian,
  ports: board?.portEndian ?? cpuEndian,
});

function accessOf(step: Step, { root, cpuEndian }: Scenario, ports?: string): QtestAccess | undefined {
  if (step.op !== 'read' && step.op !== 'write' && step.op !== 'readBuffer' && step.op !== 'writeBuffer')
    return undefined;
  const space = step.space ?? root;
  if (step.attrs || step.via || (space !== root && space !== ports)) return undefined;
  const data =
    step.op === 'write'
      ? bytesOf(step.value, step.size, step.endian ?? cpuEndian)
      : step.op === 'writeBuffer'
        ? step.data
        : undefined;
  return accessFor(space === ports, step.addr, lengthOf(step), data);
}

/** The steps after the preloaded ones as qtest accesses. Throws if qtest cannot make one of them. */
export function qtestAccesses(scenario: Scenario, { ports, preloaded = 0 }: Partial<Board>): QtestAccess[] {
  return scenario.steps.slice(preloaded).map((step, index) => {
    const access = accessOf(step, scenario, ports);
    if (!access)
      throw new InputError(`qtest has no command for step ${preloaded + index} (${describeStep(step)})`);
    return access;
  });
}

/** All that is sent to a board for a case, or for its steps up to and with `last`. */
export function scriptOf(scenario: Scenario, board: Partial<Board> = {}, last = Infinity): ScriptEntry[] {
  const { setup = [], control = [], preloaded = 0 } = board;
  const steps = scenario.steps.slice(0, last + 1);
  const entries = [
    ...control.filter(({ before }) => before <= last).map(({ before, command }) => ({ at: before, command })),
    ...qtestAccesses({ ...scenario, steps }, board).map((access, i) => {
      const step = preloaded + i;
      return { at: step, step, access, command: formatQtestAccess(access, dialectOf(scenario, board)) };
    }),
  ];
  return [...setup.map((command) => ({ command })), ...entries.sort((a, b) => a.at - b.at)];
}

export const commandsOf = (lines: readonly { command: string }[]): string[] =>
  lines.map(({ command }) => command);
