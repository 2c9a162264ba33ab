import type { Crash } from '../../../host/crash.js';
import type { LiveBoard } from '../../../qemu/board/live-board.js';
import { runScript, type ScriptOptions, type ScriptRun } from '../../../qemu/board/run-script.js';
import type { QtestReply } from '../../../qemu/qtest-reply.js';
import { linesOf, type Step } from '../scripts/step.js';

/** A script stopped at the step numbered `at`. */
export interface End extends Pick<ScriptRun, 'crash' | 'migrationError'> {
  at: number;
}

/** What one QEMU made of a script, by step. */
export interface Outcome {
  replies: (QtestReply | undefined)[];
  end?: End;
}

/** A step that is `undefined` is left out. */
export async function runSteps(
  board: LiveBoard,
  steps: readonly (Step | undefined)[],
  options: ScriptOptions,
  forOracle = false,
): Promise<Outcome> {
  const { lines, lineOfStep } = linesOf(steps, forOracle);
  const { replies, crash, migrationError } = await runScript(board, lines, options);
  const outcome = { replies: lineOfStep.map((line) => (line === undefined ? undefined : replies[line])) };
  if (!crash && !migrationError) return outcome;
  const fatal = lineOfStep.findIndex((line) => line !== undefined && line >= replies.length);
  return { ...outcome, end: { at: fatal < 0 ? steps.length - 1 : fatal, crash, migrationError } };
}

const withoutProgramName = (line: string): string => line.replace(/^(?:\S*qemu\S*: |Bail out! )/, '');

/** Completes "QEMU ...", as in `was killed by SIGABRT (the assertion)`. */
export function describeCrash({ detail, reason }: Crash): string {
  const why = reason && withoutProgramName(reason);
  return `${detail.split('\n')[0]}${why ? ` (${why})` : ''}`;
}

export function describeEnd({ crash, migrationError }: Omit<End, 'at'>): string {
  if (crash) return describeCrash(crash);
  const why = migrationError?.message.split('\n').map(withoutProgramName).join('; ');
  return `cannot ${migrationError?.side} its state: ${why}`;
}
