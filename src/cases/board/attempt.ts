// The first stage on a real board: run a report's script, and see how QEMU ends and what each access reaches.
import { isDeepStrictEqual } from 'node:util';
import type { Crash } from '../../host/crash.js';
import type { Machine } from '../../qemu/board/board.js';
import type { BoardFacts, BoardSettings, LiveBoard } from '../../qemu/board/live-board.js';
import { machineOf } from '../../qemu/board/qemu-arguments.js';
import type { QtestAccess, QtestDialect } from '../../qemu/board/qtest-command.js';
import { runScript } from '../../qemu/board/run-script.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import { InputError } from '../../scenario/errors.js';
import type { Case } from '../corpus/case-file.js';
import { recordOf, type RecordedCrash } from '../corpus/crash.js';
import { droppedOf } from '../import/imported-case.js';
import type { Report } from '../import/read-report.js';
import { linesOfAccesses, scriptLinesOf, type ScriptLine } from '../import/script-lines.js';
import { boardFlags, brief, present } from '../wording.js';
import { deviceAt, landingOf, type Landing } from './landing.js';
import { usingNearestBoard, type Change } from './other-release.js';
import { commandsOf } from './script.js';
import { statedBars } from './stated-bars.js';

/** A line of a script that QEMU was sent, and what came of it. */
export interface SentLine extends ScriptLine {
  /** Absent if QEMU stopped there. */
  reply?: QtestReply;
  /** For an access. */
  landing?: Landing;
}

interface Observation {
  /** Up to and with the one at which QEMU stopped, if it did. */
  lines: SentLine[];
  /** How many lines it took to reach the last map. */
  mapped: number;
  death?: Crash;
  /** It died only when the commands came one at a time. */
  paced: boolean;
}

export interface Attempt extends Observation {
  report: Report;
  /** The case whose script it is, unless it was pasted. */
  stored?: Case;
  /** With the arguments that were used in the end. */
  live: BoardSettings;
  facts: BoardFacts;
  dialect: QtestDialect;
  /** How many of the first lines only make the map, and so are no steps. */
  setupLength: number;
  /** The accesses after those. */
  steps: (SentLine & { access: QtestAccess })[];
  /** The death, as a case would record it. */
  crash?: RecordedCrash;
  /** How the board or the script departs from the report. */
  changes: Change[];
  /** What the report has and the script lacks. */
  dropped: string[];
}

const hasAccess = (line: SentLine): line is Attempt['steps'][number] => !!line.access;

const sameArguments = (machine: Machine, live: BoardSettings): boolean =>
  isDeepStrictEqual(machine.args, machineOf(undefined, live.args).args);

/** Of the reproducers of one text, those that are for this board. */
export function reportsFor(live: BoardSettings, reports: readonly Report[]): Report[] {
  const own = reports.filter(({ qemu }) => reports.length === 1 || !qemu || sameArguments(qemu, live));
  if (own.length > 0) return own;
  throw severalReproducers(reports, 'and none has these QEMU arguments');
}

export function severalReproducers(reports: readonly Report[], trouble: string): InputError {
  const lines = reports.map(({ name, qemu }) => `\n  ${name}${qemu ? ` ${boardFlags(qemu)}` : ''}`);
  return new InputError(
    `the text holds ${reports.length} reproducers, ${trouble}; name one:${lines.join('')}`,
  );
}

/** Runs a script all at once, as a pipe does, and then a command at a time, as libqtest does, to watch the map. */
async function observe(board: LiveBoard, all: readonly ScriptLine[]): Promise<Observation> {
  const piped = await runScript(board, commandsOf(all));
  const harmless = piped.crash ? all.slice(0, Math.min(piped.replies.length, all.length - 1)) : all;
  let [map, fingerprint, mapped] = [await board.map(), await board.mapFingerprint(), 0];
  const landingAt = (i: number): Landing | undefined => all[i]?.access && landingOf(map, all[i].access);
  const landings = [landingAt(0)];
  const watched =
    harmless.length === 0
      ? piped
      : await runScript(board, commandsOf(harmless), {
          async afterEach(_, i, qemu) {
            const { access } = all[i] as ScriptLine;
            const now =
              !access || (access.data && deviceAt(landings[i])) ? await qemu.mapFingerprint() : fingerprint;
            if (now !== fingerprint) [map, fingerprint, mapped] = [await qemu.map(), now, i + 1];
            landings.push(landingAt(i + 1));
          },
        });
  const { replies, crash } = piped.crash ? piped : watched;
  const lines = all
    .slice(0, replies.length + 1)
    .map((line, i) => ({ ...line, reply: replies[i], landing: landings[i] }));
  const death = crash && { ...crash, place: deviceAt(lines.at(-1)?.landing)?.name };
  return { lines, mapped, death, paced: !!crash && !piped.crash };
}

/** Runs a report on the reporter's machine. `-nodefaults` is the one argument that a file may add: it starts nothing. */
export function attemptReport(
  report: Report,
  named: BoardSettings,
  { setup, leastSetup = 0 }: { setup?: number; leastSetup?: number } = {},
): Promise<Attempt> {
  const { qemu } = report;
  const { defaults } = machineOf(undefined, named.args);
  const asked =
    qemu && !qemu.defaults && defaults ? { ...named, args: ['-nodefaults', ...named.args] } : named;
  const known = qemu && qemu.args.length > 0;
  const byUser = present(
    known && !sameArguments(qemu, asked) && `the report has other QEMU arguments: ${boardFlags(qemu)}`,
    known && qemu.defaults && !defaults && 'the report has no -nodefaults, which removes or moves devices',
  );
  return usingNearestBoard(asked, async (board, forRelease) => {
    const facts = await board.facts();
    const dialect = facts.canTrace ? await board.dialect() : { memory: facts.endian, ports: facts.endian };
    const script = scriptLinesOf(report.commands, dialect);
    const first = await observe(board, script);
    // If the script lives and misses a BAR whose place the text gives, it is run once more with that BAR.
    const bars = await statedBars(board, report, first.death ? [] : first.lines);
    const placing = bars.setup.map((text) => ({ place: 'the placing of a BAR', text }));
    const seen =
      placing.length > 0 ? await observe(board, [...scriptLinesOf(placing, dialect), ...script]) : first;

    const { lines, mapped, death, paced } = seen;
    const wanted = setup === undefined ? Math.max(mapped, leastSetup) : linesOfAccesses(lines, setup);
    const answered = lines.filter(({ reply }) => reply).length;
    // A crash is recorded at a step, so the last access cannot be a part of the set-up.
    const lastAccess = (death ?? report.crash) ? Math.max(0, lines.findLastIndex(hasAccess)) : Infinity;
    const setupLength = Math.min(wanted, answered, lastAccess);
    const steps = lines.slice(setupLength).filter(hasAccess);
    const crash = death && {
      ...recordOf(death),
      step: Math.max(0, steps.length - 1),
      command: brief(lines.at(-1)?.command ?? ''),
      paced: paced || undefined,
      stopped: !facts.hasClock || undefined,
    };
    const changes = [...forRelease, ...[...byUser, ...bars.notes].map((text) => ({ text }))];
    const [live, dropped] = [board.settings, droppedOf(report)];
    return { ...seen, report, live, facts, dialect, setupLength, steps, crash, changes, dropped };
  });
}
