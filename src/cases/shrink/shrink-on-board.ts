// On a real board it is the script that is shrunk. The case is then left with only the regions that it needs.
import { isDeepStrictEqual } from 'node:util';
import { isFailure } from '../../engines/engine.js';
import { diverges, type Shown } from '../../fuzz/pair/engine-pair.js';
import { harmOf } from '../../fuzz/shrink/shrink.js';
import { crashSignature, type Crash } from '../../host/crash.js';
import type { Board } from '../../qemu/board/board.js';
import { LiveBoard } from '../../qemu/board/live-board.js';
import { machineOf } from '../../qemu/board/qemu-arguments.js';
import { runScript } from '../../qemu/board/run-script.js';
import { HarnessError } from '../../scenario/errors.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Step } from '../../scenario/step.js';
import { attemptReport, type Attempt } from '../board/attempt.js';
import { failedTrial, type BoardCheck, type BoardTrial } from '../board/board-trial.js';
import { deriveCase } from '../board/derive-case.js';
import { commandsOf, scriptOf, type ScriptEntry } from '../board/script.js';
import { titledAs } from '../corpus/case-file.js';
import type { RecordedCrash } from '../corpus/crash.js';
import { reportOfScript } from '../import/read-report.js';
import { shrinkMap } from './shrink-map.js';
import { shrinkCrash, shrinkScript } from './shrink-script.js';

export interface ShrunkOnBoard {
  /** Its scenario is the shrunk one. */
  trial: BoardTrial & Shown;
  board: Board;
  minimal: boolean;
  crash?: RecordedCrash;
}

/** Whether a plain `-S` is enough for the crash, which makes for the simplest script. */
async function happensStopped({ live, lines, paced }: Attempt, death: Crash): Promise<boolean> {
  const { crash, replies } = await LiveBoard.using({ ...live, stopped: true }, (board) =>
    runScript(board, commandsOf(lines), { paced }),
  );
  // The qtest accelerator steps the clock even then.
  if (lines.some(({ command }, i) => command.startsWith('clock_') && replies[i]?.ok !== false)) return false;
  return !!crash && crashSignature({ ...crash, place: death.place }) === crashSignature(death);
}

export async function shrinkCrashingCase(attempt: Attempt, death: Crash): Promise<ShrunkOnBoard> {
  const { report, live, stored } = attempt;
  const { best, minimal } = await shrinkCrash(attempt, death);
  const machine = machineOf(report.qemu?.binary, live.args);
  const last = await attemptReport(reportOfScript(report.name, commandsOf(best), machine), live);
  if (!last.death || !last.crash || crashSignature(last.death) !== crashSignature(death))
    throw new HarnessError(`the ${death.failure} comes and goes, so it cannot be shrunk`);
  const derived = await deriveCase(last);
  const start = failedTrial(derived.scenario, last.death);
  const { scenario, board } = await shrinkMap(start, derived.board as Board, ({ steps }) =>
    Promise.resolve(steps.length === start.scenario.steps.length ? start.divergence : undefined),
  );
  const crash = { ...last.crash, stopped: (await happensStopped(last, death)) || undefined };
  const titled = titledAs({ ...stored?.scenario, source: stored?.scenario.source ?? report.name }, scenario);
  return { trial: failedTrial(titled, last.death), board, minimal, crash };
}

type CaseLine = ScriptEntry & { isSetup: boolean };

/** The case that has only these lines of its script. */
function caseWith(lines: readonly CaseLine[], scenario: Scenario, board: Board): [Scenario, Board] {
  const steps = scenario.steps.slice(0, board.preloaded);
  const own: Board & Required<Pick<Board, 'control'>> = { ...board, setup: [], control: [] };
  for (const { command, step, isSetup } of lines) {
    if (isSetup) own.setup.push(command);
    else if (step === undefined) own.control.push({ before: steps.length, command });
    else steps.push(scenario.steps[step] as Step);
  }
  return [{ ...scenario, steps }, own];
}

/**
 * What must stay the same while a script shrinks. Without its set-up a step may reach nothing, and so diverge in a new
 * way: the same calls show that it has not. A wrong value must stay too, since it is what an exported test asserts.
 */
function evidenceOf({ divergence, scenario, target }: BoardTrial): unknown {
  const at = divergence?.step ?? -1;
  const calls = isFailure(target)
    ? undefined
    : target.steps[at]?.calls.map(({ op, region, offset, size }) => [op, region, offset, size]);
  return [divergence?.class, divergence && harmOf(divergence), scenario.steps[at], calls];
}

/** `check` runs a real board if `live`. Only that can tell which commands of the set-up matter. */
export async function shrinkDivergingCase(
  start: BoardTrial & Shown,
  whole: Board,
  { check, live }: { check: BoardCheck; live: boolean },
): Promise<ShrunkOnBoard> {
  const again = async (scenario: Scenario, board: Board): Promise<ShrunkOnBoard['trial']> => {
    const trial = await check(scenario, board);
    if (!diverges(trial)) throw new HarnessError('the divergence comes and goes, so it cannot be shrunk');
    return trial;
  };
  let [trial, board, minimal] = [start, whole, true];
  if (live) {
    const lines = scriptOf(start.scenario, whole).map((line, i) => ({
      ...line,
      isSetup: i < whole.setup.length,
    }));
    const shrunk = await shrinkScript(lines, async (candidate) => {
      const tried = await check(...caseWith(candidate, start.scenario, whole));
      return isDeepStrictEqual(evidenceOf(tried), evidenceOf(start)) ? candidate : undefined;
    });
    const [scenario, own] = caseWith(shrunk.best, start.scenario, whole);
    [trial, board, minimal] = [await again(scenario, own), own, shrunk.minimal];
  }
  const { length } = trial.scenario.steps;
  const small = await shrinkMap(trial, board, async (scenario, own) => {
    const { divergence } = live && scenario.steps.length < length ? {} : await check(scenario, own);
    return divergence && harmOf(divergence) >= harmOf(start.divergence) ? divergence : undefined;
  });
  trial = await again(small.scenario, small.board);
  return { trial, board: small.board, minimal: minimal && small.minimal };
}
