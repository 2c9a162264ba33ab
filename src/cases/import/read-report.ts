import type { Machine } from '../../qemu/board/board.js';
import { MtreeDump, type DumpSection, type PlacedLine } from '../../qemu/board/mtree-dump.js';
import { reportedCrash } from '../../host/reported-crash.js';
import { recordOf, type RecordedCrash } from '../corpus/crash.js';
import type { ScriptCommand } from './conversation.js';
import { parseGuestLogLine, type LoggedAccess } from './guest-log.js';
import { restoreHereDocuments } from './here-documents.js';
import { readLibqtest } from './libqtest.js';
import { ScriptReader, type Reproducer } from './qtest-script.js';
import { reportLines, requireDecoded, type Skipped } from './report-lines.js';
import { parseTraceLine, type LoggedCall } from './trace-log.js';
import { withTranscriptsAsQtest } from './transcripts.js';
import { readGuestCode } from './guest-code.js';
import { looseMachine } from './loose-options.js';
import { unfold } from './unfold.js';

const FILE_ORDER = new Intl.Collator('en', { numeric: true });
const byPlace = (a: { place: string }, b: { place: string }): number => FILE_ORDER.compare(a.place, b.place);

/** All that was recognized in some pasted text, with one of its reproducers. One file may hold any mixture. */
export interface Report {
  name: string;
  commands: ScriptCommand[];
  /** From the command line in the report. It is recorded, and never started. */
  qemu?: Machine;
  /** What belongs to the reproducer and cannot be run. */
  dropped: Skipped[];
  /** What the report shows of QEMU's end. */
  crash?: RecordedCrash;
  sections: DumpSection[];
  calls: LoggedCall[];
  guestLog: LoggedAccess[];
  notes: string[];
  skipped: Skipped[];
  /** All of the text, in which any line may say where a BAR was. */
  lines: PlacedLine[];
}

const NO_REPRODUCER: Reproducer = { place: '', commands: [], dropped: [] };

/** A reply quotes the reproducer that it answers. */
function withoutRepeats(reproducers: readonly Reproducer[]): Reproducer[] {
  const keys = reproducers.map(({ machine, commands }) =>
    JSON.stringify([machine, commands.map(({ text }) => text)]),
  );
  const useful = reproducers.filter(
    ({ commands }, i) => commands.length > 0 && keys.indexOf(keys[i] ?? '') === i,
  );
  return useful.length > 0 ? useful.sort(byPlace) : [reproducers[0] ?? NO_REPRODUCER];
}

/** Among several reproducers a crash is that of the one before it, unless the text puts its crashes first. */
function crashOf(
  index: number,
  reproducers: readonly Reproducer[],
  prose: readonly PlacedLine[],
): RecordedCrash | undefined {
  const between = (from?: Reproducer, to?: Reproducer): RecordedCrash | undefined => {
    const lines = prose.filter(
      (line) => (!from || byPlace(from, line) < 0) && (!to || byPlace(line, to) < 0),
    );
    const crash = reportedCrash(lines.map(({ text }) => text));
    return crash && { ...recordOf(crash), reported: true };
  };
  if (reproducers.length === 1) return between();
  return between(undefined, reproducers[0])
    ? between(reproducers[index - 1], reproducers[index])
    : between(reproducers[index], reproducers[index + 1]);
}

type ReportFile = ReturnType<typeof reportLines> & { name: string };

/** One report for each reproducer in the text, and at least one. */
export function readReports(texts: readonly { name: string; text: string }[]): Report[] {
  const files = texts.map(({ name, text }) => ({ name, ...reportLines(name, text) }));
  const scripted = reportsIn(files, false);
  // Beside a qtest script, a session with a debugger or a piece of C only explains it.
  return scripted[0]?.commands.length ? scripted : reportsIn(files, true);
}

function reportsIn(files: readonly ReportFile[], withTranscripts: boolean): Report[] {
  const name = files.map((file) => file.name).join(', ');
  const shared: Omit<Report, 'commands' | 'dropped' | 'sections'> = {
    name,
    calls: [],
    guestLog: [],
    notes: [],
    skipped: [],
    lines: files.flatMap(({ lines }) => lines),
  };
  const dump = new MtreeDump();
  const scripts = new ScriptReader(shared.skipped);
  const tests: Reproducer[] = [];
  for (const file of files) {
    if (file.changesDump)
      shared.notes.push(`${file.name} is a diff of two maps: took the state after the change`);
    const guest = withTranscripts ? readGuestCode(withTranscriptsAsQtest(file.lines)) : { rest: file.lines };
    const { reproducers, rest } = readLibqtest(guest.rest);
    tests.push(...reproducers, ...(guest.reproducer ? [guest.reproducer] : []));
    // A test's comment often holds the script that the test was made from.
    const lines = unfold(reproducers.some(({ machine }) => machine) ? rest : restoreHereDocuments(rest));
    for (let at = 0; at < lines.length; at++) {
      const line = lines[at] as PlacedLine;
      const [call, logged] = [parseTraceLine(line), parseGuestLogLine(line)];
      if (call) shared.calls.push(call);
      if (logged) shared.guestLog.push(logged);
      const isRecord = call ?? logged ?? dump.take(line, lines[at + 1]?.text);
      if (isRecord) requireDecoded(line.place, call?.region ?? logged?.region ?? line.text);
      const taken = isRecord ? 1 : scripts.take(lines, at);
      if (taken > 0) at += taken - 1;
      else if (!/^\s*($|#(?!\d)|```|~~~)/.test(line.text))
        shared.skipped.push({ ...line, reason: 'not a command, a trace event or part of a map' });
    }
  }
  shared.notes.push(...dump.notes);
  const written = scripts.finish();
  // Beside a script, a call with no QEMU of its own is only quoted.
  const isWritten = written.some(({ commands }) => commands.length > 0);
  const reproducers = withoutRepeats([...written, ...tests.filter(({ machine }) => machine ?? !isWritten)]);
  for (const { place, machine } of reproducers) requireDecoded(place, machine?.args.join() ?? '');
  // Some lines turn out to be of no use only at the end.
  const prose = shared.skipped.sort(byPlace);
  const around = (commands: readonly ScriptCommand[]): Machine | undefined =>
    commands.length > 0 ? (written[0]?.machine ?? looseMachine(shared.lines)) : undefined;
  return reproducers.map(({ machine, commands, dropped }, i) => ({
    ...shared,
    name: reproducers.length > 1 ? `${name}#${i + 1}` : name,
    commands,
    // C names no binary, but the text round it may.
    qemu: machine ? { ...machine, binary: machine.binary ?? written[0]?.machine?.binary } : around(commands),
    dropped: commands.length > 0 ? dropped.sort(byPlace) : [],
    crash: commands.length > 0 ? crashOf(i, reproducers, prose) : undefined,
    sections: dump.sections,
  }));
}

/** A script that we made ourselves, as a report. */
export function reportOfScript(name: string, commands: readonly string[], qemu?: Machine): Report {
  const empty = readReports([])[0] as Report;
  return { ...empty, name, qemu, commands: commands.map((text, i) => ({ place: `command ${i + 1}`, text })) };
}
