import { diverges } from '../../fuzz/pair/engine-pair.js';
import { isOrderlyExit, type Crash } from '../../host/crash.js';
import { sameCrash } from '../../host/same-crash.js';
import { explain } from '../../report/explain.js';
import { plural, printable } from '../../host/text.js';
import { HarnessError } from '../../scenario/errors.js';
import { attemptReport, type Attempt } from '../board/attempt.js';
import { blindSpots, departuresOf, missedDevice } from '../board/blind-spots.js';
import type { BoardTrial } from '../board/board-trial.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import { fileOf, type CaseFile, type CaseOptions } from '../open-case.js';
import { usingBoardCheck } from './case-runner.js';
import { assumptionsOf } from './caveats.js';
import { comparedResult, withCaveats, type ReplayResult } from './replay-results.js';

export interface BoardVerdict extends ReplayResult {
  /** The verdict in one sentence, with no full stop. */
  summary: string;
  /** If the board's replies were compared. */
  compared?: { file: CaseFile; trial: BoardTrial };
}

function verdictOf(
  label: string,
  result: ReplayResult['result'],
  summary: string,
  lines: readonly string[],
  json: object,
): BoardVerdict {
  return { result, summary, text: [`${label}: ${summary}.`, ...lines].map(printable).join('\n  '), json };
}

const stepCount = ({ lines, setupLength }: Attempt): number =>
  lines.slice(setupLength).filter(({ access }) => access).length;
const recordedLines = ({ report: { crash } }: Attempt): string[] =>
  crash ? [`recorded: QEMU ${describeCrash(crash)}`] : [];

function unjudged(label: string, attempt: Attempt, reasons: readonly string[]): BoardVerdict {
  const { crash } = attempt.report;
  const summary = `cannot tell${crash ? ` whether the ${crash.failure} still happens` : ''}: ${reasons.join('; ')}`;
  return verdictOf(label, 'unjudged', summary, recordedLines(attempt), { reason: reasons.join('; ') });
}

/** A case that crashes is judged by that alone, so that it can steer a bisection. */
function onCrash(label: string, attempt: Attempt, crash: RecordedCrash, death: Crash): BoardVerdict {
  const recorded = attempt.report.crash;
  const likeness = recorded && sameCrash(recorded, crash);
  if (isOrderlyExit(death) && death.status === 0 && recorded?.status !== 0)
    return unjudged(label, attempt, [
      `the machine powers off at ${crash.command}, which is no crash and ends the script`,
    ]);
  const words = {
    same: `the ${crash.failure} still happens`,
    unknown: `a ${crash.failure} still happens, and may be the one that is recorded`,
    different: `a ${crash.failure}, but not the one that is recorded`,
  };
  const summary = likeness ? words[likeness] : `a ${crash.failure}`;
  const ending = `QEMU ${describeCrash(crash)}`;
  const printed = death.detail
    .split('\n')
    .slice(1)
    .map((line) => `| ${line}`);
  // `ending` has the reason already.
  if (printed.length === 1 && crash.reason) printed.pop();
  const json = {
    steps: stepCount(attempt),
    crash: { recorded, seen: crash, same: likeness === 'unknown' ? null : likeness && likeness === 'same' },
    divergence: {
      class: crash.failure,
      consequences: [],
      step: crash.step,
      detail: `${attempt.live.binary} ${death.detail}`,
    },
  };
  const lines = [ending, ...(likeness === 'same' ? [] : recordedLines(attempt)), ...printed];
  return { ...verdictOf(label, 'diverge', summary, lines, json), otherwise: likeness === 'different' };
}

/** With another build for the oracle, how the script ends there belongs to a verdict on a crash. */
async function oracleLines(
  { report, live }: Attempt,
  { oracleBinary, engines }: CaseOptions,
): Promise<string[]> {
  if (oracleBinary === undefined) return [];
  const { crash } = await attemptReport(report, { ...live, binary: oracleBinary });
  return [
    `\n  ${printable(`oracle: ${engines.oracle} ${crash ? describeCrash(crash) : 'survives the script'}`)}`,
  ];
}

async function compareReplies(
  attempt: Attempt,
  options: CaseOptions,
): Promise<{ file: CaseFile; trial: BoardTrial }> {
  const file = await fileOf(attempt, options);
  if (file.scenario.steps.length === 0)
    throw new HarnessError(`${file.path}: has no steps, so nothing was compared`);
  return {
    file,
    trial: await usingBoardCheck(attempt.live, options, (check) => check(file.scenario, file.board)),
  };
}

async function onSurvival(
  label: string,
  attempt: Attempt,
  recorded: RecordedCrash,
  options: CaseOptions,
): Promise<BoardVerdict> {
  const reasons = blindSpots(attempt);
  if (reasons.length > 0) return unjudged(label, attempt, reasons);
  const summary = `the ${recorded.failure} does not happen: QEMU survives ${plural(stepCount(attempt), 'step')}`;
  const quietly = { ...options, say: () => undefined };
  const { divergence, refusals = [] } =
    attempt.facts.canTrace && options.oracleBinary === undefined
      ? (await compareReplies(attempt, quietly)).trial
      : {};
  const verdict = verdictOf(
    label,
    'survives',
    summary,
    [...recordedLines(attempt), ...refusals.slice(-1).map(({ text }) => text)],
    {
      steps: stepCount(attempt),
      crash: { recorded },
    },
  );
  const also = divergence
    ? [`step ${divergence.step} diverges all the same (${divergence.class}); "mmiofuzz shrink" shows how`]
    : [];
  return withCaveats(verdict, [...departuresOf(attempt), ...also]);
}

/** What is to be said of a script that was run on a real board. */
export async function judgeAttempt(
  label: string,
  attempt: Attempt,
  options: CaseOptions,
): Promise<BoardVerdict> {
  const { crash, death, report, stored } = attempt;
  const ending =
    crash && death
      ? withCaveats(onCrash(label, attempt, crash, death), departuresOf(attempt))
      : report.crash && (await onSurvival(label, attempt, report.crash, options));
  if (ending) return { ...ending, text: [ending.text, ...(await oracleLines(attempt, options))].join('') };
  // A stored case may be about a hole in the map, and knows which devices it needs.
  const missed = stored && !stored.imported?.assumed.length ? [] : missedDevice(attempt);
  if (missed.length > 0) return unjudged(label, attempt, missed);
  const compared = await compareReplies(attempt, options);
  const { file, trial } = compared;
  const summary =
    trial.account ??
    (diverges(trial)
      ? `${trial.divergence.class}: ${explain(trial, options.engines).title}`
      : (trial.refusals?.at(-1)?.text ??
        `QEMU survives ${plural(stepCount(attempt), 'step')}, and dispatches each by the rules`));
  const result = { ...comparedResult(label, file, trial, options.engines, true), summary, compared };
  return withCaveats(result, [...assumptionsOf(file), ...departuresOf(attempt), ...(trial.warnings ?? [])]);
}
