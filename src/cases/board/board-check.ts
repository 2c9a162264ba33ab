import { EnginePair } from '../../fuzz/pair/engine-pair.js';
import { LiveBoard } from '../../qemu/board/live-board.js';
import { runScript, type ScriptRun } from '../../qemu/board/run-script.js';
import type { BoardSettings } from '../../qemu/board/running-board.js';
import type { Case } from '../corpus/case-file.js';
import type { CaseOptions } from '../open-case.js';
import { againstBuild } from './against-build.js';
import { againstItself } from './against-itself.js';
import { againstRules } from './against-rules.js';
import {
  failedTrial,
  type BoardCheck,
  type BoardRun,
  type BoardTrial,
  type TracedRuns,
} from './board-trial.js';
import { usingNearestBoard } from './other-release.js';
import { commandsOf, dialectOf, scriptOf } from './script.js';

/** Shrinking a map tries the same commands many times over, so the last few runs are kept. */
function tracedRuns(live: LiveBoard): TracedRuns {
  const runs = new Map<string, Promise<ScriptRun>>();
  return (commands, repetition = 0) => {
    const key = `${repetition} ${commands.join('\n')}`;
    const run = runs.get(key) ?? runScript(live, commands, { trace: true });
    if (runs.size > 4) runs.clear();
    runs.set(key, run);
    return run;
  };
}

/** Has a real board, and the oracle that the user named, ready to try a case and what it shrinks to. */
export function usingBoardCheck<Result>(
  live: BoardSettings,
  { engines, oracleBinary }: CaseOptions,
  work: (check: BoardCheck) => Promise<Result>,
): Promise<Result> {
  return LiveBoard.using(live, (target) => {
    const runs = tracedRuns(target);
    const workWith = (judge: (run: BoardRun) => Promise<BoardTrial>): Promise<Result> =>
      work(async (scenario, board) => {
        const [script, dialect] = [scriptOf(scenario, board), dialectOf(scenario, board)];
        const { replies, crash } = await runs(commandsOf(script));
        return crash ? failedTrial(scenario, crash) : judge({ scenario, board, dialect, script, replies });
      });
    if (oracleBinary === undefined)
      return EnginePair.using({ ...engines, target: 'reference' }, ({ oracle }) =>
        workWith(async (run) => againstItself(run, await againstRules(run, oracle, engines), runs)),
      );
    return usingNearestBoard({ ...live, binary: oracleBinary }, (other) => {
      const oracleRuns = tracedRuns(other);
      return workWith((run) => againstBuild(run, oracleRuns, engines));
    });
  });
}

export const tryOnBoard = (live: BoardSettings, file: Case, options: CaseOptions): Promise<BoardTrial> =>
  usingBoardCheck(live, options, (check) => check(file.scenario, file.board));
