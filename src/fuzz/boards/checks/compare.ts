import { isOrderlyExit } from '../../../host/crash.js';
import type { QtestReply } from '../../../qemu/qtest-reply.js';
import { isRead } from '../access.js';
import { isEvent, type Step } from '../scripts/step.js';
import { callSizes, isRecut, isRefused } from '../survey/registers.js';
import { describeEnd, type End, type Outcome } from './outcome.js';
import type { BoardClass, Sighting } from './sighting.js';

/** QEMU reads a batch 1 KiB at a time, and does what a write left for later in between. So a death may come this late. */
const LATE_DEATH_STEPS = 128;

export function classOfEnd({ crash }: End): BoardClass {
  return !crash ? 'unmigratable' : isOrderlyExit(crash) ? 'ending' : crash.failure;
}

/** Where both end alike, neither has changed. */
function endSighting({ end: expected }: Outcome, { end: actual }: Outcome): Sighting | undefined {
  const isClose = expected && actual && Math.abs(expected.at - actual.at) <= LATE_DEATH_STEPS;
  if (isClose && classOfEnd(expected) === classOfEnd(actual)) return undefined;
  if (actual && (isClose || actual.at < (expected?.at ?? Infinity))) {
    const got: Sighting['got'] = [isClose ? describeEnd(expected) : 'goes on', describeEnd(actual)];
    return { class: classOfEnd(actual), at: actual.at, got, crash: actual.crash };
  }
  return (
    expected && {
      class: 'ending',
      at: expected.at,
      got: [describeEnd(expected), 'goes on'],
      crash: expected.crash,
    }
  );
}

const answerOf = (reply: QtestReply): string => `OK ${reply.text}${isRefused(reply) ? ' (refused)' : ''}`;

function readSighting(
  { site }: Step,
  at: number,
  [expected, actual]: [QtestReply, QtestReply],
  isTraced: boolean,
): Sighting | undefined {
  // Without the log, which is slow, a refusal looks like a zero. The survey has seen which sizes to suspect.
  const isRefusal = isTraced
    ? isRefused(expected) !== isRefused(actual)
    : site?.kind.disputedSizes.includes(site.size);
  if (!isRefusal && expected.text === actual.text) return undefined;
  if (site?.kind.noisy.some((at) => at < site.offset + site.size && site.offset < at + site.kind.width))
    return undefined;
  return { class: isRefusal ? 'refusal' : 'value', at, got: [answerOf(expected), answerOf(actual)] };
}

/** A change of `impl` may alter no value under qtest, and still let a guest read a running counter torn. */
function callsSighting(
  { site }: Step,
  at: number,
  replies: [QtestReply, QtestReply],
  isTraced: boolean,
): Sighting | undefined {
  if (!(isTraced ? isRecut(...replies) : site?.kind.recutSizes.includes(site.size))) return undefined;
  const got = replies.map((reply) => `calls with size ${callSizes(reply)}`) as Sighting['got'];
  return { class: 'calls', at, got };
}

const UNCHANGED = 'does not change';

/** A change of a line that the target misses is another bug than one that it adds. Nothing for other classes. */
export function interruptFault({ class: what, got }: Sighting): 'lost' | 'extra' | 'other' | undefined {
  if (what !== 'interrupt') return undefined;
  return got[1].endsWith(UNCHANGED) ? 'lost' : got[0].endsWith(UNCHANGED) ? 'extra' : 'other';
}

/** Follows the inputs of the interrupt controller on one side. */
class InterruptLines {
  readonly high = new Set<number>();

  /** What a command did to each line. How often it wavered on the way does not count. */
  follow(reply?: QtestReply): Map<number, string> {
    const changes = new Map<number, string>();
    for (const line of new Set(reply?.irqs.map((irq) => irq.line))) {
      const levels = (reply?.irqs ?? []).filter((irq) => irq.line === line).map(({ raised }) => raised);
      const [was, is] = [this.high.has(line), levels.at(-1)];
      if (is) this.high.add(line);
      else this.high.delete(line);
      if (was !== is) changes.set(line, is ? 'rises' : 'falls');
      else if (!is && levels.includes(true)) changes.set(line, 'pulses');
    }
    return changes;
  }
}

function* interruptSightings(
  steps: readonly Step[],
  sides: [Outcome, Outcome],
  end: number,
): Generator<Sighting> {
  const [expectedLines, actualLines] = [new InterruptLines(), new InterruptLines()];
  const settled = new Set<number>();
  const event = steps.findIndex(isEvent);
  for (let at = 0; at < end; at++) {
    const [expected, actual] = [sides[0].replies[at], sides[1].replies[at]];
    if (at !== event && !expected?.irqs.length && !actual?.irqs.length) continue;
    // qtest tells only of changes. After the event, what it last said of a high line may no longer hold.
    if (at === event) for (const line of [...expectedLines.high, ...actualLines.high]) settled.add(line);
    const changes = [expectedLines.follow(expected), actualLines.follow(actual)] as const;
    for (const line of at < event ? [] : new Set([...changes[0].keys(), ...changes[1].keys()])) {
      const got = changes.map((side) => `IRQ ${line} ${side.get(line) ?? UNCHANGED}`);
      if (got[0] === got[1] || settled.has(line)) continue;
      settled.add(line);
      if (at > event) yield { class: 'interrupt', at, got: got as Sighting['got'] };
    }
  }
}

/** Every step at which the target's outcome differs from the expected one. Before an event nothing is compared. */
export function differences(
  steps: readonly Step[],
  expected: Outcome,
  actual: Outcome,
  isTraced: boolean,
): Sighting[] {
  const event = steps.findIndex(isEvent);
  const end = Math.min(expected.end?.at ?? steps.length, actual.end?.at ?? steps.length);
  const sightings = [...interruptSightings(steps, [expected, actual], end)];
  for (let at = event + 1; at < end; at++) {
    const [step, before, after] = [steps[at] as Step, expected.replies[at], actual.replies[at]];
    if (!before || !after || !isRead(step.command)) continue;
    for (const see of [callsSighting, readSighting]) {
      const sighting = see(step, at, [before, after], isTraced);
      if (sighting) sightings.push(sighting);
    }
  }
  const ending = endSighting(expected, actual);
  return ending && ending.at >= event ? [...sightings, ending] : sightings;
}
