import { signatureOf } from '../../fuzz/compare/signature.js';
import { diverges, EnginePair, type PairSettings } from '../../fuzz/pair/engine-pair.js';
import type { Finding } from '../../fuzz/pair/finding.js';
import { Investigator } from '../../fuzz/pair/investigator.js';
import { findingRecord } from '../../fuzz/scenarios/finding-record.js';
import { crashSignature, type Crash } from '../../host/crash.js';
import { sameCrash } from '../../host/same-crash.js';
import { plural, printable } from '../../host/text.js';
import { writeAtomic } from '../../host/write-atomic.js';
import type { Board } from '../../qemu/board/board.js';
import { colour } from '../../report/colour.js';
import { explain, replayCommand } from '../../report/explain.js';
import { findingText } from '../../report/finding-text.js';
import { InputError } from '../../scenario/errors.js';
import type { Scenario } from '../../scenario/scenario.js';
import { shrinkBoardFinding } from '../board-finding.js';
import type { Attempt } from '../board/attempt.js';
import { differencesOf } from '../board/blind-spots.js';
import { usingBoardCheck } from '../board/board-check.js';
import type { BoardCheck } from '../board/board-trial.js';
import { commandsOf, scriptOf } from '../board/script.js';
import { readCaseText } from '../case-text.js';
import { formatCase, titledAs } from '../corpus/case-file.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import { tryRestated } from '../corpus/merging.js';
import {
  attemptOf,
  caseIn,
  fileOf,
  sayWarnings,
  type Account,
  type CaseFile,
  type CaseOptions,
} from '../open-case.js';
import { markFor, requireFreeOrMarked, stemOf } from '../own-output.js';
import { divergingSettings, namesAnEngine, tryFile } from '../replay/case-runner.js';
import { omissionsOf } from '../replay/caveats.js';
import { recordedCrashLines } from '../replay/replay-results.js';
import { qemuArgsFlag, sizeText } from '../wording.js';
import { shrinkCrashingCase, shrinkDivergingCase, type ShrunkOnBoard } from './shrink-on-board.js';

const UNFINISHED = ' Shrinking stopped at its limit; run it again to go on.';

/** With `board` false, the real board is forgotten. */
type ShrinkOptions = CaseOptions & { out?: string; board: boolean };

interface Output {
  out: string;
  madeFrom: string;
}

type Shrunk = Finding & { account?: string; board?: Board };

const sizeOf = ({ steps, regions }: Scenario): { steps: number; regions: number } => ({
  steps: steps.length,
  regions: regions.length,
});

function nothingToShrink(
  { path, finding }: CaseFile,
  { oracle, target }: PairSettings,
  options: CaseOptions,
): InputError {
  const who =
    namesAnEngine(options) || finding
      ? `${oracle} and ${target} agree on it`
      : 'neither fast nor qemu-model shows a divergence';
  return new InputError(
    `${path}: ${who}, so there is nothing to shrink; --target names the engine that is wrong`,
  );
}

function asFinding({ trial, board, minimal }: ShrunkOnBoard, raw: Scenario): Shrunk {
  const signature = signatureOf(trial.scenario, trial.divergence);
  return { ...trial, signature, raw, index: 0, minimal, flaky: false, board };
}

async function saveCrash(attempt: Attempt, death: Crash, { out, madeFrom }: Output): Promise<Account> {
  const { trial, board, minimal, crash } = await shrinkCrashingCase(attempt, death);
  const { scenario } = trial;
  const imported = { dropped: attempt.dropped, crash, madeFrom };
  writeAtomic(out, formatCase({ scenario, board, imported }));
  const [before, commands] = [attempt.lines.length, commandsOf(scriptOf(scenario, board))];
  const lines = [
    `QEMU ${describeCrash(crash as RecordedCrash)}`,
    ...commands.map((command) => `  ${command}`),
    `Shrunk ${plural(before, 'command')} to ${commands.length}, in ${out}.${minimal ? '' : UNFINISHED}`,
  ];
  const regions = attempt.stored?.scenario.regions.length;
  const sizes = {
    before: { steps: (attempt.crash?.step ?? 0) + 1, regions, commands: before },
    after: { ...sizeOf(scenario), commands: commands.length },
  };
  const signature = crashSignature(death);
  return {
    text: lines.map(printable).join('\n'),
    json: { file: out, class: death.failure, signature, minimal, flaky: false, ...sizes, crash, commands },
  };
}

function saveFinding(
  file: CaseFile,
  finding: Shrunk,
  settings: PairSettings,
  { out, madeFrom, live }: Output & Pick<CaseOptions, 'live'>,
): Account {
  // With no record of its engines, a case from a board can be replayed and exported where there is no QEMU.
  const record = live ? undefined : findingRecord(finding, settings);
  const { signature, divergence, minimal, flaky, account, board } = finding;
  const scenario = titledAs(file.scenario, finding.scenario);
  const imported = { ...file.imported, crash: undefined, madeFrom };
  writeAtomic(out, formatCase({ scenario, board, imported }, record));

  const replay = printable(`${replayCommand(out, settings)}${live ? ` ${qemuArgsFlag(live.args)}` : ''}`);
  const caveat = flaky ? ' The divergence comes and goes.' : minimal ? '' : UNFINISHED;
  const sizes = { before: sizeOf(file.scenario), after: sizeOf(scenario) };
  const summary = `Shrunk ${sizeText(file.scenario)} to ${sizeText(scenario)}, in ${out}.${caveat}`;
  const explanation = account
    ? printable(`${divergence.class}: ${account}.`)
    : findingText(explain(finding, settings), { subtitle: signature, replay }, colour);
  return {
    text: `${explanation}\n${printable(summary)}`,
    json: { file: out, class: divergence.class, signature, minimal, flaky, ...sizes },
  };
}

async function shrinkAttempt(attempt: Attempt, options: ShrinkOptions, output: Output): Promise<Account> {
  const { report, crash, death, live } = attempt;
  sayWarnings(options, differencesOf(attempt));
  if (report.crash && (!crash || sameCrash(report.crash, crash) === 'different'))
    sayWarnings(options, [
      `this QEMU does not end as is recorded, which is that it ${describeCrash(report.crash)}`,
    ]);
  if (death) return saveCrash(attempt, death, output);
  if (!options.board)
    throw new InputError('--no-board: a real board cannot run what shrinks freely, so leave out --qemu-args');
  const file = await fileOf(attempt, options);
  const shrunk = await usingBoardCheck(live, options, async (check) => {
    const start = await check(file.scenario, file.board);
    if (!diverges(start)) throw nothingToShrink(file, options.engines, options);
    return shrinkDivergingCase(start, file.board as Board, { check, live: true });
  });
  return saveFinding(file, asFinding(shrunk, file.scenario), options.engines, { ...output, live });
}

async function shrinkFile(file: CaseFile, options: ShrinkOptions, output: Output): Promise<Account> {
  const recorded = file.imported?.crash;
  sayWarnings(options, omissionsOf(file));
  if (recorded && !namesAnEngine(options))
    throw new InputError(`${file.path}: ${recordedCrashLines(file, recorded).join('\n  ')}`);
  const settings = await divergingSettings(file, options);
  const shrunk = await EnginePair.using(settings, async (pair): Promise<Shrunk> => {
    const start = await tryFile(pair, file);
    if (!diverges(start)) throw nothingToShrink(file, settings, options);
    if (!options.board || !file.board) return new Investigator(pair).investigate(start);
    const check: BoardCheck = (scenario) => tryRestated(pair, scenario);
    return asFinding(await shrinkDivergingCase(start, file.board, { check, live: false }), start.scenario);
  });
  return saveFinding(file, shrunk, settings, output);
}

export async function shrinkCase(name: string, options: ShrinkOptions): Promise<Account> {
  if (options.out === '-')
    throw new InputError('--out: shrink explains on standard output, so it needs a file');
  const text = readCaseText(name);
  const outputFor = (path: string): Output => {
    const out = options.out ?? `${stemOf(path)}.min.json`;
    const madeFrom = markFor(out, text);
    if (options.out === undefined) requireFreeOrMarked(out, madeFrom);
    return { out, madeFrom };
  };
  if (text.boardFinding)
    return shrinkBoardFinding(text.path, text.boardFinding, options, outputFor(text.path));
  if (options.live) {
    const attempt = await attemptOf(text, options.live, options);
    return shrinkAttempt(attempt, options, outputFor(attempt.report.name));
  }
  const file = caseIn(text, options);
  return shrinkFile(file, options, outputFor(file.path));
}
