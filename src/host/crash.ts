import { createHash } from 'node:crypto';
import {
  framesIn,
  indexOfReason,
  isSanitizerHeadline,
  isShellRemark,
  partsOfReason,
  reasonAt,
  withoutValues,
} from './last-words.js';

export const KEY_FRAMES = 3;
const MAX_NAME_LENGTH = 40;
const SHOWN_LINES = 20;
const SHOWN_LINE_LENGTH = 300;

/** What tells one crash from another. A bug report gives some of it, and a process that we watch gives more. */
export interface CrashFacts {
  failure: 'crash' | 'hang';
  /** Such as `SIGABRT`. */
  signal?: string;
  /** The exit status, if no signal ended it. */
  status?: number;
  /** The line that says why, as the program printed it: an assertion, an exception, or else its last. */
  reason?: string;
  /** The innermost functions. */
  frames?: string[];
  /** Our own words for what went wrong, where the program printed none. */
  complaint?: string;
  /** What was being accessed, such as the region of the fatal command. It tells apart crashes that say nothing. */
  place?: string;
}

/** A program died, hung, or gave an error in place of an answer. */
export interface Crash extends CrashFacts {
  /** For people. The first line is ours and completes "the program ...". It printed the others. */
  detail: string;
  /** Function names, innermost first. They are only shown, since they depend on how the program was built. */
  backtrace?: string[];
}

/** How a process ended. */
export type Ending = Pick<CrashFacts, 'signal' | 'status'>;

export const describeEnding = ({ signal, status }: Ending): string =>
  signal ? `was killed by ${signal}` : `exited with status ${status}`;

/** The last lines. If the line that says why is further back, they start there. */
function shownOf(printed: string): string[] {
  const lines = printed.split(/\r?\n/).filter((line) => line.trim() !== '');
  const [reason, tail] = [indexOfReason(lines), Math.max(0, lines.length - SHOWN_LINES)];
  const first = reason < 0 ? tail : Math.min(reason, tail);
  return lines.slice(first, first + SHOWN_LINES).map((line) => line.slice(0, SHOWN_LINE_LENGTH));
}

export const withPrinted = (sentence: string, printed: string): string =>
  [sentence, ...shownOf(printed)].join('\n');

function keyFramesIn(lines: readonly string[]): string[] | undefined {
  const frames = framesIn(lines).slice(0, KEY_FRAMES);
  return frames.length > 0 ? frames : undefined;
}

/** A fault such as SIGSEGV comes unannounced, so what was printed before it is only a log. */
function reasonFor({ signal, status }: Ending, lines: readonly string[]): string | undefined {
  const index = indexOfReason(lines);
  const isAnnounced = signal === undefined || ['SIGABRT', 'SIGTRAP', 'SIGILL'].includes(signal);
  if (index >= 0 && (isAnnounced || isSanitizerHeadline(lines[index] ?? ''))) return reasonAt(lines, index);
  const isComplaining = signal === 'SIGABRT' || (signal === undefined && status !== 0);
  return isComplaining && framesIn(lines).length === 0
    ? lines.findLast((line) => !isShellRemark(line))?.trim()
    : undefined;
}

/** A process has ended, after printing this. */
export function crashOf(ending: Ending, printed: string, sentence = describeEnding(ending)): Crash {
  const lines = shownOf(printed);
  return {
    failure: 'crash',
    ...ending,
    reason: reasonFor(ending, lines),
    frames: keyFramesIn(lines),
    detail: [sentence, ...lines].join('\n'),
  };
}

export const hangOf = (timeoutMs: number, printed = ''): Crash => ({
  failure: 'hang',
  detail: withPrinted(`gave no answer within ${timeoutMs} ms`, printed),
});

/** A program did something wrong that only we can put in words. The sentence completes "the program ...". */
export function faultOf(sentence: string, printed = ''): Crash {
  // A cause in brackets is followed by the line that was wrong, which differs every time.
  return {
    failure: 'crash',
    complaint: sentence.replace(/\): .*/s, ')'),
    detail: withPrinted(sentence, printed),
  };
}

/** A program lives on, but gave this text in place of an answer: a message, or an exception with its stack. */
export function toldCrash(text: string, printed = ''): Crash {
  const told = text.replace(/^threw /, '').split(/\r?\n/);
  const lines = text.startsWith('threw ') ? told : [...told, ...shownOf(printed)];
  const frames = keyFramesIn(lines);
  // A message such as "internal error" says less than a traceback beside it.
  const index = frames && !text.startsWith('threw ') ? indexOfReason(lines) : indexOfReason(told.slice(0, 1));
  return {
    failure: 'crash',
    reason: reasonAt(lines, Math.max(index, 0)).slice(0, SHOWN_LINE_LENGTH),
    frames,
    detail: withPrinted(text, printed),
  };
}

/** It powered off or ended a test run, as some registers ask. That may give any status. */
export const isOrderlyExit = ({ status, reason, complaint }: CrashFacts): boolean =>
  status !== undefined && (reason ?? complaint) === undefined;

/** Files of version 1 keep only the text of a crash, from which this recovers the rest. */
export function withFacts(crash: Crash): Crash {
  const { failure, signal, status, reason, frames, complaint, detail } = crash;
  if (failure === 'hang' || (signal ?? status ?? reason ?? frames ?? complaint) !== undefined) return crash;
  const [sentence = '', ...printed] = detail.split('\n');
  const ending = /(?:killed by|status \d+ \()\s*(?<signal>SIG\w+)|exited with status (?<status>\d+)/.exec(
    sentence,
  )?.groups;
  if (!ending) return { ...crash, ...toldCrash(detail), detail };
  const end = ending.signal ? { signal: ending.signal } : { status: Number(ending.status) };
  return { ...crash, ...crashOf(end, printed.join('\n')), detail };
}

/** The function whose assertion failed, if one did. */
export function assertingFunction(crash: Crash): string | undefined {
  return partsOfReason(withFacts(crash).reason ?? '')?.where;
}

/** A word for the crash, and all that identifies it. Neither holds a path, a line number or a value. */
function identityOf(facts: CrashFacts): { name: string; key: string } {
  const { signal, status, reason, frames = [], complaint, place } = facts;
  const ending = signal ?? (status === undefined ? undefined : `status ${status}`);
  // A program starts its messages with its own name, which a copy of it need not share.
  const plain = ending ? reason?.replace(/^\S*qemu\S*: /, '') : reason;
  const parts = complaint === undefined ? partsOfReason(reason ?? '') : undefined;
  const what = withoutValues(parts?.what ?? complaint ?? plain ?? '');
  const name = parts?.where ?? frames[0] ?? what;
  if (name === '') {
    const words = [ending, place].filter(Boolean).join(' ');
    return { name: words, key: `silent ${words}` };
  }
  return { name, key: [ending, parts?.where, what, ...frames].filter(Boolean).join(' | ') };
}

/**
 * The one key of a crash, such as `crash.iotlb_to_section.3fa2`: the same for each place at which a program dies,
 * whatever took it there. It is safe as a file name. Users store these.
 */
export function crashSignature(crash: Crash): string {
  if (crash.failure === 'hang') return 'hang';
  const { name, key } = identityOf(withFacts(crash));
  const word = name.toLowerCase().replace(/\W+/g, '-').slice(0, MAX_NAME_LENGTH).replace(/^-|-$/g, '');
  return `crash.${word || 'unknown'}.${createHash('sha256').update(key).digest('hex').slice(0, 4)}`;
}

/** It printed no reason and no frames, so that only its `place` can tell it from another. */
export function isSilent(crash: Crash): boolean {
  const { failure, reason, frames, complaint } = withFacts(crash);
  return failure === 'crash' && (reason ?? frames ?? complaint) === undefined;
}
