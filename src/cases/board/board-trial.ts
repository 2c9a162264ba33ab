// What comes of running a case's script on a real board.
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import type { Failure } from '../../engines/engine.js';
import { compare } from '../../fuzz/compare/compare.js';
import type { Shown, Trial } from '../../fuzz/pair/engine-pair.js';
import type { Board } from '../../qemu/board/board.js';
import type { QtestDialect } from '../../qemu/board/qtest-command.js';
import type { ScriptRun } from '../../qemu/board/run-script.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { ScriptEntry } from './script.js';

/** A case, and what a board that survived it replied. */
export interface BoardRun {
  scenario: Scenario;
  board?: Board;
  dialect: QtestDialect;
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

/** Runs commands with a trace. A `repetition` above 0 asks for a run of its own, and not a remembered one. */
export type TracedRuns = (commands: readonly string[], repetition?: number) => Promise<ScriptRun>;
export type BoardCheck = (scenario: Scenario, board?: Board) => Promise<BoardTrial>;

/** The trial of a case on a board that is known to fail. */
export function failedTrial(scenario: Scenario, target: Failure): Trial & Shown {
  const oracle = runByRules(referenceRules, scenario);
  return { scenario, oracle, target, ...compare(scenario, oracle, target, false) } as Trial & Shown;
}
