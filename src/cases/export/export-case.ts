import { parse } from 'node:path';
import { ownersOf } from '../../fuzz/boards/owners.js';
import { diverges, EnginePair } from '../../fuzz/pair/engine-pair.js';
import type { Crash } from '../../host/crash.js';
import { LiveBoard } from '../../qemu/board/live-board.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { STEP_KINDS } from '../../scenario/step.js';
import { exportBoardFinding } from '../board-finding.js';
import type { Attempt } from '../board/attempt.js';
import { tryOnBoard } from '../board/board-check.js';
import { failedTrial, type BoardTrial } from '../board/board-trial.js';
import { deviceAt } from '../board/landing.js';
import { commandsOf } from '../board/script.js';
import { readCaseText } from '../case-text.js';
import type { Case } from '../corpus/case-file.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import {
  attemptOf,
  caseIn,
  fileOf,
  sayNotes,
  sayWarnings,
  type CaseFile,
  type CaseOptions,
} from '../open-case.js';
import { divergingSettings, namesAnEngine, tryFile } from '../replay/case-runner.js';
import { droppedCaveats } from '../replay/caveats.js';
import { cTest } from './c-test.js';
import { exportedScript, machineArguments, type ExportSubject, type Seen } from './export-subject.js';
import { markdownReport } from './markdown-report.js';
import { withoutPath } from './markdown.js';
import { qtestScript } from './qtest-script.js';
import { reply } from './reply.js';
import { vitestTest } from './vitest-test.js';

export const FORMS = ['qtest', 'c', 'vitest', 'markdown'] as const;

/** A crash that the case records needs no QEMU to be exported. */
export function crashSubject(
  { scenario, board }: Case,
  crash: RecordedCrash,
  options: CaseOptions,
  death?: Crash,
): ExportSubject {
  const trial = failedTrial(scenario, death ?? { failure: crash.failure, detail: describeCrash(crash) });
  const target = options.named.target ?? `qemu:${board?.binary ?? 'BINARY'}`;
  return { trial, engines: { ...options.engines, target }, board, crash };
}

/** The release, and the device that the last access with this command reaches, or else the last of all. */
export async function seenIn(attempt: Attempt, decisive?: string): Promise<Seen> {
  const { live, facts, lines, mapped } = attempt;
  const range =
    deviceAt(lines.findLast(({ command }) => command === decisive)?.landing) ??
    lines.map(({ landing }) => deviceAt(landing)).findLast(Boolean);
  const setup = commandsOf(lines.slice(0, mapped));
  const owner = range && (await LiveBoard.using({ ...live, setup }, ownersOf))(range);
  return {
    version: withoutPath(facts.version),
    hasAccelerator: facts.hasAccelerator,
    device: range && { region: range.name, type: owner?.type },
  };
}

async function subjectOnBoard(
  attempt: Attempt,
  file: CaseFile,
  options: CaseOptions,
): Promise<ExportSubject> {
  const crash = attempt.crash ?? attempt.report.crash;
  if (crash) return { ...crashSubject(file, crash, options, attempt.death), seen: await seenIn(attempt) };
  const trial = await tryOnBoard(attempt.live, file, options);
  const subject = { trial, engines: options.engines, board: file.board };
  return { ...subject, seen: await seenIn(attempt, exportedScript(subject).at(-1)?.command) };
}

async function subjectOf(file: CaseFile, options: CaseOptions): Promise<ExportSubject> {
  const crash = file.imported?.crash;
  if (crash && !namesAnEngine(options)) return crashSubject(file, crash, options);
  const settings = await divergingSettings(file, options);
  return EnginePair.using(settings, async (pair) => {
    const versions = { oracle: pair.oracle.version, target: pair.target.version };
    const engines = { ...settings, profile: pair.profile?.behaviour ? pair.profile : settings.profile };
    return { trial: await tryFile(pair, file), engines, versions, board: file.board };
  });
}

/** For QEMU's tracker if a stock board can run the case, and otherwise in a form of our own. */
export function bugReport(subject: ExportSubject): string {
  const { trial, engines, board } = subject;
  if (!diverges(trial))
    throw new InputError(
      `${engines.oracle} and ${engines.target} agree on it, so there is no bug to report; --target names the engine that is wrong`,
    );
  try {
    if (board) return reply(subject, board);
  } catch (error) {
    // qtest cannot make one of the steps.
    if (!(error instanceof InputError)) throw error;
  }
  return markdownReport({ ...subject, trial });
}

function readsRightByChance({ divergence, scenario }: BoardTrial): boolean {
  const step = scenario.steps[divergence?.step ?? -1];
  const kinds = [divergence?.class, ...(divergence?.consequences ?? [])];
  return !!step && STEP_KINDS[step.op].direction === 'read' && !kinds.includes('value');
}

export async function exportCase(
  name: string,
  form: (typeof FORMS)[number],
  options: CaseOptions & { out?: string },
): Promise<string> {
  const input = readCaseText(name);
  if (input.boardFinding && (form === 'qtest' || (form === 'markdown' && input.reports.length === 0)))
    return exportBoardFinding(input.boardFinding, form);
  const attempt = options.live && (await attemptOf(input, options.live, options));
  const file = attempt ? await fileOf(attempt, options) : caseIn(input, options);
  const subject = await (attempt ? subjectOnBoard(attempt, file, options) : subjectOf(file, options));
  const text = atPlace(`${file.path}: cannot export it as ${form}`, () => {
    if (form === 'vitest' && (subject.crash ?? subject.engines.profile?.behaviour))
      throw new InputError(
        `the test runs mmiofuzz/dispatch, which ${subject.crash ? 'cannot show a crash of QEMU' : "does not follow a profile's behaviour"}; use --as markdown`,
      );
    if (form !== 'markdown' && file.finding?.history)
      throw new InputError('it crashes only after earlier scenarios; use --as markdown, which holds them');
    if (form === 'c') return cTest(subject, /^\w[\w-]{0,39}$/.exec(parse(options.out ?? '').name)?.[0]);
    return { qtest: qtestScript, vitest: vitestTest, markdown: bugReport }[form](subject);
  });
  if (form === 'c' && !subject.crash && readsRightByChance(subject.trial))
    sayWarnings(options, [
      'the read gives the right value by chance, and libqtest cannot see calls, so this test passes; write the register first, or use --as qtest',
    ]);
  if (file.board && form !== 'vitest') {
    const args = machineArguments(file.board);
    sayNotes(options, [`it starts QEMU with the arguments of the case, so read them first: ${args}`]);
    sayWarnings(options, droppedCaveats(file));
  }
  return text;
}
