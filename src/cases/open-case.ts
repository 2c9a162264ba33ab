import type { PairSettings } from '../fuzz/pair/engine-pair.js';
import { parseJsonText } from '../host/json-document.js';
import { plural } from '../host/text.js';
import type { BoardSettings } from '../qemu/board/live-board.js';
import { atPlace } from '../scenario/errors.js';
import { scenarioWarnings, validateScenario } from '../scenario/validate.js';
import { attemptReport, reportsFor, severalReproducers, type Attempt } from './board/attempt.js';
import { attemptCase, caseOnBoard } from './board/fit-case.js';
import { readCaseText, requireScript, type CaseText } from './case-text.js';
import { parseCase, withStepsFirst, type Case } from './corpus/case-file.js';
import { importReport, nothingToRun } from './import/import-report.js';
import type { Imported } from './import/imported-case.js';
import type { Report } from './import/read-report.js';
import { loadSteps } from './loader/load.js';
import type { LoaderOption } from './loader/loader-option.js';

export interface CaseFile extends Case {
  path: string;
  /** It was the text of a report, not a scenario. */
  pasted?: boolean;
}

interface OpenOptions {
  /** Takes each note and warning, as a line. */
  say: (line: string) => void;
  /** Chooses among a dump's address spaces. */
  space?: string;
  load?: readonly LoaderOption[];
}

/** What the user asked of a command that runs a case. */
export interface CaseOptions extends OpenOptions {
  /** With the usual engines where none is named. */
  engines: PairSettings;
  named: { oracle?: string; target?: string };
  /** The real board that is the target. */
  live?: BoardSettings;
  /** Another build of QEMU, if the same board in that is the oracle. */
  oracleBinary?: string;
}

/** What came of a command, for people and for programs. */
export interface Account {
  text: string;
  json: object;
}

export const sayNotes = ({ say }: OpenOptions, notes: readonly string[]): void =>
  notes.forEach((note) => say(`note: ${note}`));

export const sayWarnings = ({ say }: OpenOptions, warnings: readonly string[]): void =>
  warnings.forEach((warning) => say(`note: warning: ${warning}`));

function finish(file: CaseFile, options: OpenOptions): CaseFile {
  for (const warning of scenarioWarnings(file.scenario)) options.say(`${file.path}: warning: ${warning}`);
  return withLoads(file, options);
}

function pastedFile({ name, skipped }: Report, imported: Imported, options: OpenOptions): CaseFile {
  const listed =
    skipped.length > 0 ? [`skipped ${plural(skipped.length, 'line')}; "mmiofuzz import" lists them`] : [];
  sayNotes(options, [...imported.notes, ...listed]);
  return { ...imported, path: name, pasted: true };
}

export function offBoard(text: CaseText, options: OpenOptions): CaseFile[] {
  const { path, json, reports } = text;
  requireScript(text);
  if (json !== undefined) return [finish({ ...parseJsonText(path, json, parseCase), path }, options)];
  return reports.map((report) =>
    finish(pastedFile(report, importReport(report, { space: options.space }), options), options),
  );
}

function onlyReproducer(text: CaseText, live?: BoardSettings): CaseText {
  requireScript(text);
  const reports = live && text.json === undefined ? reportsFor(live, text.reports) : text.reports;
  if (reports.length > 1) throw severalReproducers(reports, 'and this command takes one');
  return { ...text, reports };
}

/** Reads a scenario, a corpus entry or a report such as an `info mtree` dump. Nothing is started. */
export const openCase = (name: string, options: OpenOptions): CaseFile => caseIn(readCaseText(name), options);

export const caseIn = (text: CaseText, options: OpenOptions): CaseFile =>
  offBoard(onlyReproducer(text), options)[0] as CaseFile;

/** The steps of `--load` depend on the map, which the first run shows. A reported crash may need them, so it gets a second. */
async function attemptPasted(report: Report, live: BoardSettings, options: OpenOptions): Promise<Attempt> {
  const attempt = await attemptReport(report, live);
  if (!options.load?.length || !report.crash || attempt.crash) return attempt;
  return attemptCase(report.name, await fileOf(attempt, options), live);
}

/** Runs a stored case on a board, or each reproducer of a report that is for that board. */
export async function* attemptsOf(
  text: CaseText,
  live: BoardSettings,
  options: OpenOptions,
): AsyncGenerator<Attempt, void> {
  if (text.json !== undefined) {
    yield attemptCase(text.path, caseIn(text, options), live);
    return;
  }
  const own = reportsFor(live, text.reports);
  for (const report of text.reports) {
    if (!own.includes(report)) sayNotes(options, [`left out ${report.name}, a reproducer for another board`]);
    else if (report.commands.length === 0) throw nothingToRun(report);
    else yield attemptPasted(report, live, options);
  }
}

/** For a command that takes one case. */
export async function attemptOf(text: CaseText, live: BoardSettings, options: OpenOptions): Promise<Attempt> {
  return (await attemptsOf(onlyReproducer(text, live), live, options).next()).value as Attempt;
}

/** The case of an attempt, as it is on that board. */
export async function fileOf(attempt: Attempt, options: OpenOptions): Promise<CaseFile> {
  const { report, stored } = attempt;
  const imported = await caseOnBoard(attempt);
  if (!stored) return finish(pastedFile(report, imported, options), options);
  sayNotes(options, imported.notes);
  return { ...imported, path: report.name };
}

/** Carries out `--load` before a case's own steps, and says what was loaded. */
export function withLoads<Subject extends Case>(subject: Subject, options: OpenOptions): Subject {
  if (!options.load?.length) return subject;
  const { steps, notes } = loadSteps(subject.scenario, options.load);
  const loaded = withStepsFirst(subject, steps);
  atPlace('--load', () => validateScenario(loaded.scenario));
  sayNotes(options, notes);
  return loaded;
}
