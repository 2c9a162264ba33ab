// A bug report, or a reply to one, under the headings of the issue template of QEMU's GitLab.
import { machine, release, type } from 'node:os';
import { isFailure } from '../../engines/engine.js';
import { diverges } from '../../fuzz/pair/engine-pair.js';
import { printable } from '../../host/text.js';
import type { Board } from '../../qemu/board/board.js';
import { fenced } from '../../report/fenced.js';
import { describeCrash } from '../corpus/crash.js';
import { markLine } from '../own-output.js';
import { present } from '../wording.js';
import { machineArguments, type ExportSubject } from './export-subject.js';
import { caseBlocks, findingBlocks, headingOf } from './markdown-report.js';
import { markdown, prose } from './markdown.js';
import { qtestScript, shortScript } from './qtest-script.js';

/** Source folders that hold devices, as an assertion or a backtrace names them. */
const DEVICE_SOURCE = /\b(hw\/(?!core\/)[\w/.-]+\.c)(?::\d+)?/;

const item = (name: string, text?: string): string | undefined => text && `- ${name}: ${prose(text)}`;

function environment({ seen, engines, trial, crash }: ExportSubject, board: Board): string[] {
  const printed = isFailure(trial.target) ? trial.target.detail : '';
  const source = DEVICE_SOURCE.exec([crash?.reason, printed, ...(seen?.backtrace ?? [])].join('\n'))?.[0];
  const { region = crash?.place, type: device } = seen?.device ?? {};
  const machineAt = board.args.findIndex(
    (word, i) => /^--?(M|machine)$/.test(word) && /^(type=)?[^=,]+(,|$)/.test(board.args[i + 1] ?? ''),
  );
  const start = `${board.binary ?? 'qemu-system-TARGET'} ${machineArguments(board)}`;
  const evidence = crash ? 'the case records the crash' : `${engines.target} shows it`;
  const host = present(
    item('Operating system', seen && type()),
    item('OS/kernel version', seen && release()),
    item('Architecture', seen && machine()),
    item('QEMU flavor', board.binary),
    item('QEMU version', seen?.version ?? `not run here (${evidence})`),
    '- QEMU command line:',
  );
  const guest = present(
    '- Operating system: none (qtest)',
    item('Architecture', board.binary?.replace('qemu-system-', '')),
    item('Board', machineAt < 0 ? 'the default' : board.args[machineAt + 1]?.replace(/^type=|,.*/g, '')),
    item('Device', device ? `${device} (memory region "${region}")` : region && `memory region "${region}"`),
    item('Source', source),
  );
  return [
    '## Host environment',
    host.join('\n'),
    fenced('text', printable(start)),
    '## Emulated/Virtualized environment',
    guest.join('\n'),
  ];
}

function description(subject: ExportSubject): string[] {
  const { trial, crash } = subject;
  if (crash && isFailure(trial.target)) {
    const printed = trial.target.detail.split('\n').slice(1).map(printable);
    const what = `QEMU ${describeCrash({ ...crash, step: undefined, reason: printed.length > 0 ? undefined : crash.reason })}`;
    return [
      'Expected: QEMU goes on running, whatever a guest does.',
      prose(`${crash.reported ? 'Reported' : 'Actual'}: ${what}.`),
      ...(printed.length > 0 ? [fenced('text', printed.join('\n'))] : []),
    ];
  }
  if (trial.account) return [prose(`Actual: ${trial.account}.`)];
  if (diverges(trial)) return findingBlocks(trial, subject);
  const refusal = trial.refusals?.at(-1)?.text;
  if (!refusal) return ['The script shows no fault here.'];
  const actual = `Actual: ${refusal}, so the device's callback never sees it.`;
  return ['Expected: the access reaches the device.', prose(actual)];
}

/** A crash needs no judging, so its script can be the short one. */
function steps(subject: ExportSubject, board: Board): string[] {
  const { crash, seen } = subject;
  if (crash && !crash.paced && !seen?.needsFullScript)
    return [fenced('sh', shortScript(subject, board, seen?.hasAccelerator ?? false))];
  return ['Run this script:', fenced('sh', qtestScript({ ...subject, mark: undefined }))];
}

export function reply(subject: ExportSubject, board: Board): string {
  const { seen, mark, trial } = subject;
  const { verdicts, backtrace } = seen ?? {};
  return markdown(
    ...headingOf(subject),
    ...environment(subject, board),
    '## Description of problem',
    ...description(subject),
    '## Steps to reproduce',
    ...steps(subject, board),
    '## Additional information',
    ...(verdicts ? [verdicts.map((text) => `- ${prose(text)}`).join('\n')] : caseBlocks(subject)),
    ...(backtrace ? ['Backtrace:', fenced('text', backtrace.map(printable).join('\n'))] : []),
    !verdicts && trial.scenario.source && `Source: ${prose(trial.scenario.source)}`,
    mark && `<!-- ${markLine(mark)} -->`,
  );
}
