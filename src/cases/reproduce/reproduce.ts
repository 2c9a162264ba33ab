// From a pasted report to a reply. The stages run forward only: read, ask, run, shrink, export, and run what was exported.
import { join } from 'node:path';
import { diverges } from '../../fuzz/pair/engine-pair.js';
import { parseJsonText } from '../../host/json-document.js';
import { plural, printable, shellWord } from '../../host/text.js';
import { writeAtomic } from '../../host/write-atomic.js';
import type { Board, Machine } from '../../qemu/board/board.js';
import type { BoardSettings } from '../../qemu/board/live-board.js';
import { argumentsOf } from '../../qemu/board/qemu-arguments.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { attemptReport, type Attempt } from '../board/attempt.js';
import { differencesOf } from '../board/blind-spots.js';
import { usingBoardCheck } from '../board/board-check.js';
import { attemptCase } from '../board/fit-case.js';
import { commandsOf } from '../board/script.js';
import { readCaseText, readReportFiles, requireScript, type CaseText } from '../case-text.js';
import { formatCase, parseCase } from '../corpus/case-file.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import { crashSubject, seenIn } from '../export/export-case.js';
import { exportedScript, type ExportSubject } from '../export/export-subject.js';
import { withoutPath } from '../export/markdown.js';
import { qtestScript, shortScript } from '../export/qtest-script.js';
import { reply } from '../export/reply.js';
import { nothingToRun } from '../import/import-report.js';
import { fileOf, type Account, type CaseOptions } from '../open-case.js';
import { markFor, requireFreeOrMarked, stemOf } from '../own-output.js';
import { judgeAttempt, type BoardVerdict } from '../replay/board-verdict.js';
import { shrinkCrashingCase, shrinkDivergingCase } from '../shrink/shrink-on-board.js';
import { present } from '../wording.js';
import { backtraceOf, tryScript } from './try-script.js';

/** The exported script has limits of its own. This is for when those fail. */
const SCRIPT_TIMEOUT_MS = 300_000;
/** The short script does not end unless QEMU dies. */
const SHORT_SCRIPT_TIMEOUT_MS = 20_000;
const SCRIPT_SAYS = ['shows no fault', 'shows it', 'does not start'];

export interface ReproduceOptions {
  /** The binaries to try. If there is none, the one that the report names is looked for on the PATH. */
  qemu?: readonly string[];
  /** In place of the report's own. */
  qemuArgs?: string[];
  out: string;
  /** In milliseconds. */
  timeout: number;
  /** Shows the command lines that will be started, and throws unless the user agrees. */
  confirm(commandLines: readonly string[]): Promise<void>;
  show: (text: string) => void;
}

/** One reproducer, the boards that it is to run on, and the files that it makes. */
interface Job {
  name: string;
  boards: BoardSettings[];
  files: { case: string; script: string; reply: string };
  mark: string;
  attempt(live: BoardSettings): Promise<Attempt>;
  show: ReproduceOptions['show'];
}

/** What one binary made of a job. It has no attempt if it could not run it. */
interface Look {
  binary: string;
  options: CaseOptions;
  attempt?: Attempt;
  verdict: Omit<BoardVerdict, 'json'>;
}

const showsFault = ({ verdict }: Look): boolean =>
  verdict.result === 'diverge' || !!verdict.compared?.trial.refusals?.length;

function jobsOf(text: CaseText, options: ReproduceOptions): Job[] {
  const job = (name: string, machine: Machine | undefined, attempt: Job['attempt']): Job => {
    const args = options.qemuArgs ?? (machine && argumentsOf(machine));
    if (!args)
      throw new InputError(
        `${name}: found no QEMU command line; give the board with --qemu-args, as in '-M q35 -device intel-iommu'`,
      );
    const binaries = options.qemu ?? present(machine?.binary);
    if (binaries.length === 0)
      throw new InputError(`${name}: does not name its QEMU binary; give one with --qemu`);
    const stem = join(options.out, stemOf(name));
    const files = { case: `${stem}.min.json`, script: `${stem}.min.sh`, reply: `${stem}.reply.md` };
    const mark = markFor(files.case, text);
    for (const file of Object.values(files)) requireFreeOrMarked(file, mark);
    const boards = binaries.map((binary) => ({ binary, args, timeoutMs: options.timeout }));
    return { name, boards, files, mark, attempt, show: options.show };
  };
  requireScript(text);
  if (text.json !== undefined) {
    const stored = parseJsonText(text.path, text.json, parseCase);
    return [job(text.path, stored.board, (live) => attemptCase(text.path, stored, live))];
  }
  return text.reports.map((report) => {
    if (report.commands.length === 0) throw nothingToRun(report);
    return job(report.name, report.qemu, (live) => attemptReport(report, live));
  });
}

/** `replay` speaks of two engines. Here the question is what became of the report, which may have been of a crash. */
function wordsFor(binary: string, { result, summary, text, compared }: BoardVerdict): string {
  if (!compared || compared.trial.account) return text;
  if (result === 'diverge')
    return `${printable(binary)}: QEMU survives, but its dispatch breaks a rule.\n${text}`;
  return compared.trial.refusals?.length
    ? text
    : text.replace(/.*/, () => printable(`${binary}: ${summary}.`));
}

/** A binary that cannot run the report does not keep the others from it. */
async function lookAt(job: Job, live: BoardSettings): Promise<Look> {
  const { binary, timeoutMs } = live;
  const target = `qemu:${binary}`;
  const engines = { oracle: 'reference', target, strict: false, timeoutMs };
  const options = { engines, named: { target }, live, say: () => undefined };
  try {
    const attempt = await job.attempt(live);
    const verdict = await judgeAttempt(binary, attempt, options);
    return { binary, options, attempt, verdict: { ...verdict, text: wordsFor(binary, verdict) } };
  } catch (error) {
    if (!(error instanceof HarnessError)) throw error;
    const text = `${binary}: cannot tell: ${error.message}`.split('\n').map(printable).join('\n  ');
    return { binary, options, verdict: { result: 'unjudged', summary: 'cannot run the report', text } };
  }
}

/** The smallest case that shows what this binary does. If it does nothing wrong, that is the whole report. */
async function subjectOf(
  job: Job,
  { attempt, options, verdict }: Required<Look>,
): Promise<Omit<ExportSubject, 'engines'> & { minimal?: boolean }> {
  const { death, report, live } = attempt;
  const { board, trial } = verdict.compared ?? {};
  try {
    if (death) return await shrinkCrashingCase(attempt, death);
    if (board && trial && diverges(trial))
      return await usingBoardCheck(live, options, (check) =>
        shrinkDivergingCase(trial, board, { check, live: true }),
      );
  } catch (error) {
    if (!(error instanceof HarnessError)) throw error;
    job.show(printable(`warning: ${error.message}; the script is handed over whole`));
  }
  if (trial) return { trial, board };
  const crash = (attempt.crash ?? report.crash) as RecordedCrash;
  return crashSubject(await fileOf(attempt, options), crash, options, death);
}

/** Runs the short form of a crash's script, which the reply has, and gets a backtrace from it. */
async function shortScriptFacts(subject: ExportSubject, board: Board, attempt: Attempt): Promise<object> {
  const { live, facts, death } = attempt;
  if (death?.failure !== 'crash') return {};
  if (subject.crash?.paced) return { needsFullScript: true };
  const script = shortScript(subject, board, facts.hasAccelerator);
  const short = { script, board, binary: live.binary, timeoutMs: SHORT_SCRIPT_TIMEOUT_MS };
  const { status, output } = await tryScript(short);
  const dies = death.signal ? status === 128 : status === death.status;
  return dies ? { backtrace: await backtraceOf(short, output) } : { needsFullScript: true };
}

/** Writes the files of a job from what one binary showed, and tries the script on every binary. */
async function handOver(job: Job, looks: readonly Look[], chosen: Required<Look>): Promise<object> {
  const { files, mark, show } = job;
  const { attempt, options } = chosen;
  const subject = { ...(await subjectOf(job, chosen)), engines: options.engines, mark };
  const { trial, crash, minimal } = subject;
  const board = subject.board as Board;
  const [script, commands] = [qtestScript(subject), commandsOf(exportedScript(subject))];
  const imported = { dropped: attempt.dropped, crash, madeFrom: mark };
  writeAtomic(files.case, formatCase({ scenario: trial.scenario, board, imported }));
  writeAtomic(files.script, script, { mode: 0o777 });
  if (minimal !== undefined) {
    const summary = `Shrunk ${plural(attempt.lines.length, 'command')} to ${commands.length}${minimal ? '' : ', where shrinking stopped at its limit'}:`;
    show(['', summary, ...commands.map((command) => `  ${command}`)].map(printable).join('\n'));
  }

  const verdicts: string[] = [];
  const statuses: (number | undefined)[] = [];
  for (const look of looks) {
    const { status } = await tryScript({ script, board, binary: look.binary, timeoutMs: SCRIPT_TIMEOUT_MS });
    const says = SCRIPT_SAYS[status ?? -1] ?? 'does not end';
    const isOdd = look.verdict.result !== 'unjudged' && (status === 1) !== showsFault(look);
    show(printable(`${files.script} ${says} on ${look.binary}${isOdd ? ', unlike the run above' : ''}.`));
    statuses.push(status);
    const other = look === chosen ? undefined : look.attempt?.crash;
    const ending = other ? ` (QEMU ${describeCrash({ ...other, step: undefined })})` : '';
    if (look.attempt)
      verdicts.push(
        `${withoutPath(look.attempt.facts.version)}: ${look.verdict.summary}${ending}. The script above ${says}.`,
      );
  }
  verdicts.push(...differencesOf(attempt).map((text) => `Note: ${text}.`));
  const shortFacts = await shortScriptFacts(subject, board, attempt);
  const seen = { ...(await seenIn(attempt, commands.at(-1))), ...shortFacts, verdicts };
  writeAtomic(files.reply, reply({ ...subject, seen }, board));
  show(printable(`Wrote ${files.case}, ${files.script} and ${files.reply}.`));
  return { files, commands, minimal, scriptStatuses: statuses };
}

/** Several files are one report, such as a mail and its attachment. */
export async function reproduce(
  names: readonly string[],
  options: ReproduceOptions,
): Promise<Account & { results: string[] }> {
  const jobs = jobsOf(names.length === 1 ? readCaseText(names[0] ?? '') : readReportFiles(names), options);
  const boards = jobs.flatMap((job) => job.boards);
  const commandLines = boards.map(({ binary, args }) => [binary, ...args].map(shellWord).join(' '));
  await options.confirm([...new Set(commandLines)]);
  const [reports, results]: [object[], string[]] = [[], []];
  for (const job of jobs) {
    if (jobs.length > 1) options.show(`\n${printable(job.name)}:`);
    const looks: Look[] = [];
    for (const live of job.boards) {
      const look = await lookAt(job, live);
      options.show(look.verdict.text.trimEnd());
      looks.push(look);
      results.push(look.verdict.result);
    }
    const judged = looks.filter((look): look is Required<Look> => look.verdict.result !== 'unjudged');
    const failing = judged.filter(showsFault);
    const chosen = failing.find(({ verdict }) => !verdict.otherwise) ?? failing[0] ?? judged[0];
    const handed = chosen && (await handOver(job, looks, chosen));
    const binaries = looks.map(({ binary, attempt, verdict: { result, summary } }) => ({
      binary,
      version: attempt?.facts.version,
      result,
      summary,
    }));
    reports.push({ name: job.name, binaries, ...handed });
  }
  return { text: '', json: { reports }, results };
}
