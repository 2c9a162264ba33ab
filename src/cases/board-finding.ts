// `replay`, `shrink` and `export` of what a run on a board found. Such a file holds qtest lines, and no scenario.
import { repeatableArguments } from '../fuzz/boards/boards.js';
import { boardFindingToJson } from '../fuzz/boards/finding-file.js';
import { findingScript } from '../fuzz/boards/finding-script.js';
import type { BoardFinding } from '../fuzz/boards/finding.js';
import { replayFinding } from '../fuzz/boards/replay.js';
import { formatJson } from '../host/format-json.js';
import { sameCrash } from '../host/same-crash.js';
import { plural, printable } from '../host/text.js';
import { writeAtomic } from '../host/write-atomic.js';
import { machineOf } from '../qemu/board/qemu-arguments.js';
import { boardFindingText } from '../report/boards/finding-text.js';
import { colour, PLAIN } from '../report/colour.js';
import { fenced } from '../report/fenced.js';
import { HarnessError, InputError } from '../scenario/errors.js';
import { attemptReport } from './board/attempt.js';
import { deviceAt } from './board/landing.js';
import { markdown, prose } from './export/markdown.js';
import { reportOfScript } from './import/read-report.js';
import type { Account, CaseOptions } from './open-case.js';
import type { ReplayResult } from './replay/replay-results.js';
import { boardFlags } from './wording.js';

/** The finding as it shows now. */
async function seenAgain(
  path: string,
  finding: BoardFinding,
  { live, oracleBinary }: CaseOptions,
  shrinks: boolean,
): Promise<BoardFinding | undefined> {
  if (!live) {
    const flags = `${finding.check === 'builds' ? '--oracle qemu:BINARY ' : ''}${boardFlags(machineOf(finding.binary, finding.args))}`;
    throw new InputError(
      printable(`${path}: needs its board, which a file may not start; if you trust it, add ${flags}`),
    );
  }
  const target = { ...live, args: repeatableArguments(live.args) };
  const seen = await replayFinding(finding, { target, oracle: oracleBinary, shrinks });
  if (seen) return seen;
  const { lines } = await attemptReport(reportOfScript(path, finding.commands), target);
  if (!deviceAt(lines.findLast(({ landing }) => landing && landing !== 'memory')?.landing))
    throw new HarnessError(
      printable(`${path}: this board has no device where the finding has ${finding.region}`),
    );
  return undefined;
}

export async function replayBoardFinding(
  path: string,
  finding: BoardFinding,
  options: CaseOptions,
): Promise<ReplayResult> {
  const seen = await seenAgain(path, finding, options, false);
  if (!seen)
    return {
      result: finding.crash ? 'survives' : 'agree',
      text: printable(`${path}: it does not happen: ${finding.group.title}.`),
      json: {},
    };
  const otherwise =
    finding.crash && seen.crash
      ? sameCrash(finding.crash, seen.crash) === 'different'
      : finding.class !== seen.class;
  const text =
    boardFindingText(seen, { subtitle: printable(path) }, colour) +
    (otherwise ? '  warning: that is not what the file records\n' : '');
  const json = { divergence: { class: seen.class }, finding: boardFindingToJson(seen) };
  return { result: 'diverge', otherwise, text, json };
}

export async function shrinkBoardFinding(
  path: string,
  finding: BoardFinding,
  options: CaseOptions,
  { out, madeFrom }: { out: string; madeFrom: string },
): Promise<Account> {
  const seen = await seenAgain(path, finding, options, true);
  if (!seen) throw new InputError(`${path}: it does not happen on this board, so there is nothing to shrink`);
  writeAtomic(out, formatJson({ ...boardFindingToJson(seen), madeFrom }));
  const { signature, minimal, flaky, commands } = seen;
  const summary = `Shrunk ${plural(finding.commands.length, 'command')} to ${commands.length}, in ${out}.`;
  return {
    text: `${boardFindingText(seen, {}, colour)}\n${printable(summary)}`,
    json: { file: out, class: seen.class, signature, minimal, flaky, commands },
  };
}

/** Nothing is started: the file has what came of each side. */
export function exportBoardFinding(finding: BoardFinding, form: 'qtest' | 'markdown'): string {
  const script = findingScript(finding, { target: finding.binary });
  if (form === 'qtest') return script;
  return markdown(
    `# ${prose(finding.group.title)}`,
    '## Description of problem',
    fenced('text', boardFindingText(finding, {}, PLAIN)),
    '## Steps to reproduce',
    fenced('sh', script),
  );
}
