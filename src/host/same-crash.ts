import type { CrashFacts } from './crash.js';
import { partsOfReason, withoutValues } from './last-words.js';

export type Likeness = 'same' | 'different' | 'unknown';

/** What a sanitizer calls the faults that end a plain build with a signal. */
const SANITIZED_SIGNALS: Record<string, string> = {
  SEGV: 'SIGSEGV',
  'stack-overflow': 'SIGSEGV',
  FPE: 'SIGFPE',
  BUS: 'SIGBUS',
  ILL: 'SIGILL',
  ABRT: 'SIGABRT',
};
const ALLOCATION = /allocation.size|out.of.memory|failed to allocate|overflow allocating|calloc.overflow/;
/** Functions that many different crashes pass through last. */
const SHARED_FRAME =
  /^(?:g_|error_|hw_error|cpu_abort|(?:[mc]|re)alloc$|free$|mem(?:cpy|move|set)$|memory_region_|access_with_adjusted_size$|flatview_|address_space_(?:rw|read|write)|qtest_)/;

/** A crash, in the terms that last from one build to another. */
interface LastingFacts {
  /** The signal, or else the exit status. */
  ending?: string | number;
  /** The kind of fault, if a sanitizer found it. */
  sanitized?: string;
  isAllocation: boolean;
  /** The condition of an assertion. */
  claim?: string;
  /** Any other message. */
  words?: string;
  /** The message has a form that only a dying program prints, and so is no mere last line of a log. */
  isFatal: boolean;
  /** The function that an assertion names. */
  where?: string;
  /** Innermost first. */
  functions: string[];
}

/** A mailer may fold a line anywhere, and each library quotes in its own way. */
const squashed = (text: string): string => withoutValues(text).replace(/[\s()`'"]/g, '');

function lastingFactsOf({ signal, status, reason = '', complaint, frames = [] }: CrashFacts): LastingFacts {
  const sanitized =
    /\w+Sanitizer: ([\w-]+)/.exec(reason)?.[1]?.replace('undefined-behavior', 'runtime error') ??
    /runtime error/.exec(reason)?.[0];
  const parts = partsOfReason(reason);
  const claim = /Assertion [`'"]+(.*?)[`'"]+ failed|assertion failed[^:]*: (.*?\))(?:: \(.*)?$/.exec(reason);
  const words = parts?.what ?? complaint ?? reason.replace(/^\S*qemu\S*: /, '');
  const summarized = /^SUMMARY: .* in (\w+)/.exec(reason)?.[1];
  return {
    ending: sanitized ? SANITIZED_SIGNALS[sanitized] : (signal ?? status),
    sanitized,
    isAllocation: ALLOCATION.test(reason),
    claim: claim ? (claim[1] ?? claim[2] ?? '').replace(/[\s()]/g, '') : undefined,
    words: squashed(words) || undefined,
    isFatal: parts !== undefined,
    where: parts?.where,
    functions: [parts?.where ?? summarized ?? [], frames].flat().filter((name) => !SHARED_FRAME.test(name)),
  };
}

/** One build inlines a function that another shows, so the innermost of either may be further out in the other. */
function byFunctions({ functions: a }: LastingFacts, { functions: b }: LastingFacts): Likeness {
  if (a[0] === undefined || b[0] === undefined) return 'unknown';
  return a.includes(b[0]) || b.includes(a[0]) ? 'same' : 'different';
}

function bySanitizer(found: LastingFacts, other: LastingFacts): Likeness {
  const functions = byFunctions(found, other);
  const isAlike =
    (found.isAllocation && other.isAllocation) ||
    found.sanitized === other.sanitized ||
    (found.ending !== undefined && found.ending === other.ending);
  if (isAlike) return functions === 'unknown' ? 'same' : functions;
  // A plain build goes on past what a sanitizer stops at, and may then die anywhere and in any way.
  if (!other.sanitized) return functions === 'same' ? 'same' : 'unknown';
  return functions === 'same' || [found, other].some(({ sanitized }) => sanitized === 'runtime error')
    ? 'unknown'
    : 'different';
}

function byWords(a: LastingFacts, b: LastingFacts): Likeness {
  const [first = '', second = ''] = a.claim && b.claim ? [a.claim, b.claim] : [a.words, b.words];
  const isElsewhere = a.where !== undefined && b.where !== undefined && a.where !== b.where;
  // A report may cut a message short, but a longer condition is another one.
  const isAlike = a.claim && b.claim ? first === second : first.includes(second) || second.includes(first);
  if (isAlike) return isElsewhere ? 'different' : 'same';
  // Releases reword an assertion, as from `assert(0)` to `g_assert_not_reached()`.
  const isReworded = a.where !== undefined && a.where === b.where && !a.claim !== !b.claim;
  return a.isFatal && b.isFatal && !isReworded ? 'different' : 'unknown';
}

/**
 * Whether two crashes are one bug. They may come from different builds, or one from the text of a report.
 * Crashes of one build are better compared by their signatures.
 */
export function sameCrash(first: CrashFacts, second: CrashFacts): Likeness {
  if (first.failure !== second.failure) return 'different';
  const places = first.place && second.place && (first.place === second.place ? 'same' : 'different');
  if (first.failure === 'hang') return places || 'same';
  const [a, b] = [lastingFactsOf(first), lastingFactsOf(second)];
  if (a.sanitized || b.sanitized) return a.sanitized ? bySanitizer(a, b) : bySanitizer(b, a);
  if (a.words && b.words) return byWords(a, b);
  if (a.ending !== undefined && b.ending !== undefined && a.ending !== b.ending) return 'different';
  const functions = byFunctions(a, b);
  return functions === 'unknown' ? places || 'unknown' : functions;
}
