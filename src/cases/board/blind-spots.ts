// "It does not happen" is only true if we looked. This says what a run on a board may have missed.
import { readFileSync } from 'node:fs';
import { findProgram } from '../../host/find-program.js';
import { hex } from '../../scenario/bytes.js';
import { verbIn } from '../import/conversation.js';
import { isPciConfig } from '../import/script-lines.js';
import { present, stepList } from '../wording.js';
import type { Attempt } from './attempt.js';
import { deviceAt } from './landing.js';

/** What a sanitizer reports that need not harm a plain build, and the name by which a build shows that it has one. */
const SANITIZERS: [RegExp, string, string][] = [
  [/runtime error|UndefinedBehaviorSanitizer: undefined/, '__ubsan_handle', '--enable-ubsan'],
  [
    /(Address|Leak)Sanitizer: (?!SEGV|FPE|ABRT|BUS|ILL|stack-overflow|requested|allocation-size)/,
    '__asan_init',
    '--enable-asan',
  ],
];

function sanitizerGap({ report, live }: Attempt): string | false {
  const [, symbol, option] = SANITIZERS.find(([pattern]) => pattern.test(report.crash?.reason ?? '')) ?? [];
  return (
    symbol !== undefined &&
    !readFileSync(findProgram(live.binary) ?? live.binary).includes(symbol) &&
    `a sanitizer found it, and this build has none to show it; configure QEMU with ${option} (--enable-sanitizers before 9.2)`
  );
}

/** Control commands that this QEMU does not carry out. One that has a clock refuses only a step with nothing to do. */
function failedCommands({ lines, facts }: Attempt, needsClock = true): string | false {
  const verbs = new Set(
    lines.flatMap(({ command, reply }) => (reply?.ok === false ? [verbIn(command)] : [])),
  );
  if (facts.hasClock || !needsClock) for (const verb of ['clock_step', 'clock_set']) verbs.delete(verb);
  return verbs.size > 0 && `${[...verbs].join(', ')} was answered with FAIL`;
}

/** Says so if the script came nowhere near the device that it is about. */
export function missedDevice({ lines, steps, report: { crash } }: Attempt): string | undefined {
  const missed = steps.findLast(({ landing }) => landing === 'nothing');
  if (!missed && crash && !lines.some(({ landing }) => deviceAt(landing)))
    return 'no step reaches a device: on this board all are in RAM or ROM';
  const reachesDevice = steps.some(({ landing, access }) => deviceAt(landing) && !isPciConfig(access));
  if (!missed || (reachesDevice && !(crash?.reported && missed === steps.at(-1)))) return undefined;
  const { addr } = missed.access;
  const what = reachesDevice ? 'the last step reaches no device' : 'no step reaches a device';
  return `${what}: nothing is mapped at ${hex(addr)}; if a PCI BAR belongs there, say which in the text, as in "BAR 0 at ${hex(addr & ~0xfffn)}"`;
}

/** Why QEMU's surviving the script does not show that the recorded crash is gone. */
export function blindSpots(attempt: Attempt): string[] {
  const { reported, stopped } = attempt.report.crash ?? {};
  // A crash that we saw ourselves happened without what was dropped, and a command that failed did nothing.
  const lacking = attempt.dropped.filter((text) => reported && !text.includes('answered FAIL'));
  return present(
    missedDevice(attempt),
    failedCommands(attempt, !stopped),
    reported &&
      !attempt.facts.hasClock &&
      'this QEMU has no qtest accelerator and we could not stand in for one, so the machine was stopped',
    ...attempt.changes.map(({ text, altersBoard }) => altersBoard && text),
    lacking.length > 0 && `left out ${lacking.join(', ')}`,
    sanitizerGap(attempt),
  );
}

/** How the run differs from the report. It is shown beside any verdict. */
export function differencesOf(attempt: Attempt): string[] {
  const { steps, changes, dropped, crash } = attempt;
  const missed = steps.flatMap(({ landing }, i) => (landing === 'nothing' && !crash ? [i] : []));
  return present(
    ...changes.map(({ text }) => text),
    dropped.length > 0 && `left out ${dropped.join(', ')}`,
    failedCommands(attempt),
    missed.length > 0 && `nothing is mapped at ${stepList(missed)}`,
  );
}
