import { diverges } from '../../fuzz/pair/engine-pair.js';
import { isOrderlyExit, type Crash } from '../../host/crash.js';
import { sameCrash } from '../../host/same-crash.js';
import { plural, printable } from '../../host/text.js';
import type { Board } from '../../qemu/board/board.js';
import { explain } from '../../report/explain.js';
import { HarnessError } from '../../scenario/errors.js';
import { attemptReport, type Attempt } from '../board/attempt.js';
import { blindSpots, differencesOf, missedDevice } from '../board/blind-spots.js';
import { tryOnBoard } from '../board/board-check.js';
import type { BoardTrial } from '../board/board-trial.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import { fileOf, type CaseFile, type CaseOptions } from '../open-case.js';
import { present } from '../wording.js';
import { assumptionsOf } from './caveats.js';
import { comparedResult, withCaveats, type ReplayResult } from './replay-results.js';

export interface BoardVerdict extends ReplayResult {
  /** The verdict in one sentence, with no full stop. */
  summary: string;
  /** If the board's replies were compared. */
  compared?: { board?: Board; trial: BoardTrial };
}

/** A verdict on how QEMU ends, before it is put as text. The `lines` go under the summary. */
type Ending = Omit<BoardVerdict, 'text'> & { lines: string[]; warnings?: string[] };

function verdictOf(label: string, { lines, warnings = [], ...verdict }: Ending): BoardVerdict {
  const text = [`${label}: ${verdict.summary}.`, ...lines].map(printable).join('\n  ');
  return withCaveats({ ...verdict, text }, warnings);
}

const recordedLines = ({ report: { crash } }: Attempt): string[] =>
  crash ? [`recorded: QEMU ${describeCrash(crash)}`] : [];

function unjudged(attempt: Attempt, reason: string): Ending {
  const { crash } = attempt.report;
  const summary = `cannot tell${crash ? ` whether the ${crash.failure} still happens` : ''}: ${reason}`;
  return { result: 'unjudged', summary, lines: recordedLines(attempt), json: { reason } };
}

/** A case that crashes is judged by that alone, so that it can steer a bisection. */
function onCrash(attempt: Attempt, crash: RecordedCrash, death: Crash): Ending {
  const recorded = attempt.report.crash;
  const likeness = recorded && sameCrash(recorded, crash);
  if (isOrderlyExit(death) && death.status === 0 && recorded?.status !== 0)
    return unjudged(
      attempt,
      `the machine powers off at ${crash.command}, which is no crash and ends the script`,
    );
  const words = {
    same: `the ${crash.failure} still happens`,
    unknown: `a ${crash.failure} still happens, and may be the one that is recorded`,
    different: `a ${crash.failure}, but not the one that is recorded`,
  };
  const summary = likeness ? words[likeness] : `a ${crash.failure}`;
  const [, ...printed] = death.detail.split('\n');
  const lines = [
    `QEMU ${describeCrash(crash)}`,
    ...(likeness === 'same' ? [] : recordedLines(attempt)),
    // A lone line is the reason, which the first line here has already.
    ...(printed.length === 1 && crash.reason ? [] : printed.map((line) => `| ${line}`)),
  ];
  const detail = `${attempt.live.binary} ${death.detail}`;
  const json = {
    steps: attempt.steps.length,
    crash: { recorded, seen: crash, same: likeness === 'unknown' ? null : likeness && likeness === 'same' },
    divergence: { class: crash.failure, consequences: [], step: crash.step, detail },
  };
  return { result: 'diverge', summary, lines, json, otherwise: likeness === 'different' };
}

async function compareReplies(attempt: Attempt, options: CaseOptions): Promise<[CaseFile, BoardTrial]> {
  const file = await fileOf(attempt, options);
  if (file.scenario.steps.length === 0)
    throw new HarnessError(`${file.path}: has no steps, so nothing was compared`);
  return [file, await tryOnBoard(attempt.live, file, options)];
}

async function onSurvival(attempt: Attempt, recorded: RecordedCrash, options: CaseOptions): Promise<Ending> {
  const reasons = blindSpots(attempt);
  if (reasons.length > 0) return unjudged(attempt, reasons.join('; '));
  const compares = attempt.facts.canTrace && options.oracleBinary === undefined;
  const [, trial] = compares ? await compareReplies(attempt, { ...options, say: () => undefined }) : [];
  const { divergence, refusals } = trial ?? {};
  return {
    result: 'survives',
    summary: `the ${recorded.failure} does not happen: QEMU survives ${plural(attempt.steps.length, 'step')}`,
    lines: present(...recordedLines(attempt), refusals?.at(-1)?.text),
    json: { steps: attempt.steps.length, crash: { recorded } },
    warnings: present(
      ...differencesOf(attempt),
      divergence &&
        `step ${divergence.step} diverges all the same (${divergence.class}); "mmiofuzz shrink" shows how`,
    ),
  };
}

/** What is to be said of a script that was run on a real board. */
export async function judgeAttempt(
  label: string,
  attempt: Attempt,
  options: CaseOptions,
): Promise<BoardVerdict> {
  const { crash, death, report, stored, live } = attempt;
  const { engines, oracleBinary } = options;
  const ending =
    crash && death
      ? { ...onCrash(attempt, crash, death), warnings: differencesOf(attempt) }
      : report.crash && (await onSurvival(attempt, report.crash, options));
  if (ending) {
    const verdict = verdictOf(label, ending);
    if (oracleBinary === undefined) return verdict;
    // With another build for the oracle, the verdict also says how the script ends there.
    const theirs = (await attemptReport(report, { ...live, binary: oracleBinary })).crash;
    const line = `oracle: ${engines.oracle} ${theirs ? describeCrash(theirs) : 'survives the script'}`;
    return { ...verdict, text: `${verdict.text}\n  ${printable(line)}` };
  }
  // A stored case may be about a hole in the map, and knows which devices it needs.
  const missed = (!stored || stored.imported?.assumed?.length) && missedDevice(attempt);
  if (missed) return verdictOf(label, unjudged(attempt, missed));
  const [file, trial] = await compareReplies(attempt, options);
  const summary =
    trial.account ??
    (diverges(trial)
      ? `${trial.divergence.class}: ${explain(trial, engines).title}`
      : (trial.refusals?.at(-1)?.text ??
        `QEMU survives ${plural(attempt.steps.length, 'step')}, and dispatches each by the rules`));
  const warnings = [...assumptionsOf(file), ...differencesOf(attempt), ...(trial.warnings ?? [])];
  const result = withCaveats(comparedResult(label, file, trial, engines, true), warnings);
  return { ...result, summary, compared: { board: file.board, trial } };
}
