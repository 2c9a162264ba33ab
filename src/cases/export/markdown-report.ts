import { qemuModelOf, wayIntoRealQemu } from '../../engines/engine-table.js';
import { isFailure } from '../../engines/engine.js';
import type { Shown } from '../../fuzz/pair/engine-pair.js';
import { packageVersion } from '../../host/package-path.js';
import { printable } from '../../host/text.js';
import { argumentsOf } from '../../qemu/board/qemu-arguments.js';
import { PLAIN } from '../../report/colour.js';
import { explain, replayCommand } from '../../report/explain.js';
import { fenced } from '../../report/fenced.js';
import { findingText } from '../../report/finding-text.js';
import { scenarioToJson } from '../../scenario/serialize.js';
import { formatCase } from '../corpus/case-file.js';
import { isProbe } from '../replay/case-runner.js';
import { qemuArgsFlag } from '../wording.js';
import { titleOf, type ExportSubject } from './export-subject.js';
import { markdown, prose, withoutPath } from './markdown.js';

/** The finding, and the rule that it breaks. */
export function findingBlocks(trial: Shown, { engines }: ExportSubject): string[] {
  const explanation = explain(trial, engines);
  return [
    prose(explanation.account),
    fenced('text', findingText(explanation, {}, PLAIN)),
    ...(explanation.rule && !isFailure(trial.target)
      ? ['### What should happen', prose(explanation.rule)]
      : []),
  ];
}

/** The case itself, and the command that runs it. */
export function caseBlocks({ trial, engines, board, crash }: ExportSubject): string[] {
  const { oracle, target, strict, profile } = engines;
  const boardFlag =
    board && wayIntoRealQemu(target) === 'qtest' ? ` ${qemuArgsFlag(argumentsOf(board))}` : '';
  const history = trial.history?.length ? trial.history.map(scenarioToJson) : undefined;
  // The replay command takes both from here.
  const finding = (profile ?? history) && { version: 1, oracle, target, strict, profile, history };
  return [
    `With mmiofuzz ${packageVersion()}, save this as \`case.json\`:`,
    fenced('json', formatCase({ scenario: trial.scenario, board, imported: { crash } }, finding)),
    fenced('sh', printable(`${replayCommand('case.json', engines)}${boardFlag}`)),
  ];
}

export function headingOf(subject: ExportSubject): string[] {
  const { scenario, divergence, account } = subject.trial;
  const kind = (scenario.title ?? subject.crash ?? account) || !divergence ? '' : `${divergence.class}: `;
  return [
    `# ${prose(kind + titleOf(subject))}`,
    ...(scenario.description === undefined ? [] : [prose(scenario.description.replace(/\s+/g, ' '))]),
  ];
}

function aboutTheProbe(target: string): string {
  const maker =
    wayIntoRealQemu(target) === 'cpu' ? 'a load or store of a guest under TCG' : 'a call of the memory API';
  return [
    'This needs a C compiler, but no patch and no image: a preloaded library makes the regions inside QEMU,',
    `and each access is ${maker}. Put the path of your own build after the colon of \`--target\`.`,
    'The exit status is 1 while the fault is there and 0 once it is gone; add `--bisect` under `git bisect run`.',
  ].join('\n');
}

/** A maintainer wants to see it in QEMU itself, and not in our model of it. */
function onRealQemu({ trial, engines, board }: ExportSubject): string[] {
  const model = qemuModelOf(engines.target);
  if (!model || board) return [];
  const isBig = trial.scenario.cpuEndian === 'big';
  const target =
    model.way === 'cpu'
      ? `qemu-cpu:qemu-system-${isBig ? 'mips64' : 'riscv64'}`
      : `qemu-api:qemu-system-${isBig ? 'ppc' : 'x86_64'}`;
  return [
    'That runs a model of QEMU. This tries the same in a real one, where releases may differ:',
    fenced('sh', printable(replayCommand('case.json', { ...engines, target }))),
    aboutTheProbe(target),
  ];
}

/** A bug report on a case that no stock board can run. */
export function markdownReport(subject: ExportSubject & { trial: Shown }): string {
  const { trial, engines, versions = {} } = subject;
  const { oracle, target } = engines;
  return markdown(
    ...headingOf(subject),
    '## What happens',
    versions.target && prose(`Seen with ${withoutPath(versions.target)} (${target}).`),
    versions.oracle && prose(`Compared with ${withoutPath(versions.oracle)} (${oracle}).`),
    ...findingBlocks(trial, subject),
    '## To reproduce',
    ...caseBlocks(subject),
    ...(isProbe(target) ? [aboutTheProbe(target)] : onRealQemu(subject)),
    trial.scenario.source && `Source: ${prose(trial.scenario.source)}`,
  );
}
