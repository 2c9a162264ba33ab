// Runs a case's script on a real board. What its replies are compared with is a parameter.
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import type { Failure } from '../../engines/engine.js';
import { compare } from '../../fuzz/compare/compare.js';
import type { Shown, Trial } from '../../fuzz/pair/engine-pair.js';
import type { Board } from '../../qemu/board/board.js';
import type { LiveBoard } from '../../qemu/board/live-board.js';
import { runScript, type ScriptRun } from '../../qemu/board/run-script.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import type { Scenario } from '../../scenario/scenario.js';
import { commandsOf, scriptOf, type ScriptEntry } from './script.js';

/** A case, and what a board that survived it replied. */
export interface BoardRun {
  scenario: Scenario;
  board?: Board;
  script: readonly ScriptEntry[];
  replies: readonly QtestReply[];
}

export interface BoardTrial extends Trial {
  /** What is wrong, in words, where that is no breach of the rules of dispatch. */
  account?: string;
  /** Accesses that a device refused. The rules allow that, but it may be the very bug that was reported. */
  refusals?: { step: number; text: string }[];
  /** What was left out of the comparison. */
  warnings?: string[];
}

export type Comparison = (run: BoardRun) => Promise<BoardTrial>;
export type BoardCheck = (scenario: Scenario, board?: Board) => Promise<BoardTrial>;

/** The trial of a case on a board that is known to fail. */
export function failedTrial(scenario: Scenario, target: Failure): Trial & Shown {
  const oracle = runByRules(referenceRules, scenario);
  return { scenario, oracle, target, ...compare(scenario, oracle, target, false) } as Trial & Shown;
}

/** Traced runs on a board. Shrinking a map tries the same commands many times over, so the last few runs are kept. */
export function tracedRuns(
  live: LiveBoard,
): (commands: readonly string[], repetition?: number) => Promise<ScriptRun> {
  const runs = new Map<string, Promise<ScriptRun>>();
  return (commands, repetition = 0) => {
    const key = `${repetition} ${commands.join('\n')}`;
    const run = runs.get(key) ?? runScript(live, commands, { trace: true });
    if (runs.size > 4) runs.clear();
    runs.set(key, run);
    return run;
  };
}

export type TracedRuns = ReturnType<typeof tracedRuns>;

export function boardCheck(runs: TracedRuns, comparison: Comparison): BoardCheck {
  return async (scenario, board) => {
    const script = scriptOf(scenario, board);
    const { replies, crash } = await runs(commandsOf(script));
    return crash ? failedTrial(scenario, crash) : comparison({ scenario, board, script, replies });
  };
}
