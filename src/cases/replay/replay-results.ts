import { isFailure } from '../../engines/engine.js';
import { diverges, type PairSettings, type Trial } from '../../fuzz/pair/engine-pair.js';
import { plural, printable } from '../../host/text.js';
import { colour } from '../../report/colour.js';
import { explain } from '../../report/explain.js';
import { findingText } from '../../report/finding-text.js';
import { outcomeToJson } from '../../scenario/serialize.js';
import type { BoardTrial } from '../board/board-trial.js';
import type { EngineCheck } from '../corpus/check-case.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import { BOARD_ENGINE, expectationOf } from '../corpus/expectations.js';
import { unmetSteps, unmetVerdict } from '../corpus/unmet-expectations.js';
import type { Account, CaseFile } from '../open-case.js';
import { boardFlags } from '../wording.js';

const MAX_NOTES = 5;

export interface ReplayResult extends Account {
  result: 'as-expected' | 'unexpected' | 'agree' | 'diverge' | 'skipped' | 'survives' | 'unjudged';
  /** It fails, but not as the case records. */
  otherwise?: boolean;
}

export function checkedResult(label: string, checks: readonly EngineCheck[]): ReplayResult {
  const faults = checks.flatMap(({ engine, unmet }) =>
    unmet.map((fault) => `        ${printable(`${engine}: ${fault}`)}`),
  );
  const bugs = checks.flatMap(({ engine, diverges }) => (diverges ? [`${engine} (${diverges})`] : []));
  const summary =
    bugs.length > 0 ? `diverges on ${bugs.join(', ')}` : `${plural(checks.length, 'engine')} alike`;
  const text =
    faults.length > 0
      ? [`${colour.red('FAILED')}  ${printable(label)}`, ...faults].join('\n')
      : `${colour.green('ok')}      ${printable(label)}: ${colour.dim(summary)}`;
  return { result: faults.length > 0 ? 'unexpected' : 'as-expected', text, json: { engines: checks } };
}

export function skippedResult(label: string, reason: string): ReplayResult {
  return { result: 'skipped', text: printable(`${label}: skipped: ${reason}`), json: { reason } };
}

/** For a case that records a crash and has no board to run on. */
export function recordedCrashLines({ board }: CaseFile, crash: RecordedCrash): [string, string] {
  const flags = board ? boardFlags(board) : '--target qemu:BINARY --qemu-args ARGUMENTS';
  return [
    `the case records that ${crash.reported ? 'in the report ' : ''}QEMU ${describeCrash(crash)}`,
    `only a real QEMU can tell whether that still happens; if you trust the case, add ${flags}`,
  ];
}

export function withCaveats<Result extends ReplayResult>(
  result: Result,
  warnings: readonly string[],
): Result {
  if (warnings.length === 0) return result;
  const text = result.text.trimEnd() + warnings.map((line) => `\n  warning: ${printable(line)}`).join('');
  return { ...result, text, json: { ...result.json, warnings } };
}

/** Where two engines are named, expectations do not decide the result. They are still worth a word. */
function expectationNotes(
  { expectations }: CaseFile,
  trial: Trial,
  { oracle, target }: PairSettings,
  onBoard: boolean,
): string[] {
  const own = expectationOf(expectations, onBoard ? BOARD_ENGINE : target);
  const judged = own && oracle === 'reference' && (!onBoard || own.diverges);
  const unmet = own
    ? [...(judged ? unmetVerdict(own, trial.divergence) : []), ...unmetSteps(own, trial.target)]
    : [];
  const notes = unmet.map((fault) => `not as the file expects of ${target}: ${fault}`);
  if (own && unmet.length === 0 && diverges(trial)) notes.push(`this is what the file expects of ${target}`);
  const ofOracle = expectationOf(expectations, oracle);
  for (const fault of ofOracle ? unmetSteps(ofOracle, trial.oracle) : [])
    notes.push(`not as the file expects of ${oracle}: ${fault}`);

  const seen = onBoard ? undefined : expectationOf(expectations, BOARD_ENGINE);
  const steps = seen?.steps.filter(({ step }) => step === trial.divergence?.step) ?? [];
  if (seen && steps.length > 0) {
    const same = unmetSteps({ ...seen, steps }, trial.target).length === 0;
    notes.push(
      `the real board gave ${same ? 'the same bytes as' : 'other bytes than'} ${target} at that step`,
    );
  }
  return notes;
}

export function comparedResult(
  label: string,
  file: CaseFile,
  trial: BoardTrial,
  settings: PairSettings,
  onBoard: boolean,
): ReplayResult {
  const { oracle, target } = settings;
  // What a pasted report expects of a board was read from this very board.
  const notes = file.pasted && onBoard ? [] : expectationNotes(file, trial, settings, onBoard);
  const shown = notes.slice(0, MAX_NOTES).map((note) => `  note: ${printable(note)}\n`);
  const { account, stepsCompared: steps } = trial;
  const refusals = trial.refusals?.length ? trial.refusals.map(({ text }) => text) : undefined;
  const json = { oracle, target, steps, notes, account, refusals };
  if (!diverges(trial)) {
    const lines = refusals
      ? [
          `${label}: ${refusals.at(-1)}.`,
          ...refusals.slice(0, -1).slice(-MAX_NOTES),
          `The device declares that limit. QEMU survives ${plural(steps, 'step')}, and dispatches them by the rules. "mmiofuzz explain" shows what would let it in.`,
        ]
      : [`${label}: ${oracle} and ${target} agree on ${plural(steps, 'step')}.`];
    const text = `${lines.map(printable).join('\n  ')}\n${shown.join('')}`.trimEnd();
    return { result: 'agree', text, json };
  }
  const outcomes = {
    oracle: outcomeToJson(trial.oracle),
    target: isFailure(trial.target) ? trial.target : outcomeToJson(trial.target),
  };
  const finding = account
    ? `${printable(`${label}: ${account}.`)}\n`
    : findingText(explain(trial, settings), { subtitle: printable(label) }, colour);
  const text = finding + shown.join('');
  return { result: 'diverge', text, json: { ...json, divergence: trial.divergence, outcomes } };
}
