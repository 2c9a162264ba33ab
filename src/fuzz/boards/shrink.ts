import { crashSignature, isSilent } from '../../host/crash.js';
import { reduce, withoutChunks, type Reduced } from '../shrink/reduce.js';
import { accessIn, commandOf, isRead, onesOf } from './access.js';
import { SCREENING_TIMEOUT_MS } from './boards.js';
import type { TestBench, TrialOptions } from './checks/bench.js';
import { interruptFault } from './checks/compare.js';
import { hasHang, isEnd, needsTrace, type Sighting } from './checks/sighting.js';
import {
  isClockStep,
  isEvent,
  isIntercept,
  lastWrites,
  siteBefore,
  stepAt,
  timeOf,
  type Step,
} from './scripts/step.js';

/** A script whose last step shows something. */
export interface Shown {
  steps: Step[];
  sighting: Sighting;
  /** It shows only if the commands are sent at once, so that QEMU's main loop has no turn between them. */
  batched?: boolean;
  /**
   * Any sighting of its class counts as this one. A stray write kills QEMU in another place each time, and in a batch a
   * timer's interrupt comes at a later command than the one that set it off.
   */
  roaming?: boolean;
}

/** Longer scripts are tried in one batch, which is many times as quick. */
const MAX_PACED_STEPS = 400;
const SHORT_CLOCK_STEP_NS = 1000;
const RECENT_STEPS = 32;
/** A try takes milliseconds in a fork, but a start or two with an event, and the whole timeout with a hang. */
const TRIES = { quick: 400, slow: 120 };

function keyOf({ steps, sighting: { crash, at } }: Shown): string | undefined {
  return crash && `${crashSignature(crash)} ${siteBefore(steps, at)?.region.name}`;
}

/** Runs `steps`. Gives them back, cut after the step that shows it, if they show what `like` does. */
export async function showsAgain(
  bench: TestBench,
  steps: Step[],
  like: Shown,
  options: TrialOptions,
): Promise<Shown | undefined> {
  const trace = needsTrace(like.sighting);
  const { sightings } = await bench.run(steps, { trace, paced: !like.batched, ...options });
  const isInPlace = (one: Sighting): boolean =>
    isEnd(one) ? keyOf({ steps, sighting: one }) === keyOf(like) : one.at === steps.length - 1;
  const sighting = sightings.find(
    (one) =>
      one.class === like.sighting.class &&
      interruptFault(one) === interruptFault(like.sighting) &&
      (like.roaming || isInPlace(one)),
  );
  return sighting && { ...like, steps: steps.slice(0, sighting.at + 1), sighting };
}

const isKept = (step: Step, at: number, all: readonly Step[]): boolean =>
  at === all.length - 1 || isEvent(step) || isIntercept(step);

/** Most things are shown by the last step and a write or two. Trying those first saves dozens of runs. */
function* likelyCauses(steps: readonly Step[]): Generator<Step[]> {
  const event = steps.findIndex(isEvent);
  const earlier = steps.slice(0, event < 0 ? -1 : event);
  const writes = earlier.filter(({ command }) => !isRead(command));
  const last = steps.at(-1)?.site;
  const isSameRegister = ({ site }: Step): boolean =>
    !!last &&
    site?.region === last.region &&
    Math.abs(site.offset - last.offset) < Math.max(site.size, last.size);
  const guesses = [
    [],
    writes.filter(isSameRegister).slice(-1),
    writes.slice(-1),
    steps.slice(-RECENT_STEPS),
    lastWrites(earlier),
    earlier,
  ];
  const tried = new Set<string>();
  for (const guess of guesses.map((chosen) => new Set(chosen))) {
    const candidate = steps.filter((step, at) => guess.has(step) || isKept(step, at, steps));
    const text = String(candidate.map(({ command }) => command));
    if (candidate.length < steps.length && !tried.has(text)) yield candidate;
    tried.add(text);
  }
}

function* withoutSteps(best: Shown): Generator<Shown> {
  const { steps } = best;
  const removable = [...steps.keys()].filter((at) => !isKept(steps[at] as Step, at, steps));
  for (const left of withoutChunks(removable)) {
    const kept = new Set(left);
    yield { ...best, steps: steps.filter((step, at) => kept.has(at) || isKept(step, at, steps)) };
  }
}

/** Without any read, and with all the time in one step: no single one of those may be spared, and yet all together. */
function* withoutNoise(best: Shown): Generator<Shown> {
  const { steps } = best;
  yield { ...best, steps: steps.filter((step, at) => !isRead(step.command) || isKept(step, at, steps)) };
  const [time, last] = [timeOf(steps), steps.findLastIndex(isClockStep)];
  const merged = steps.with(last, { command: `clock_step ${time}` });
  if (time > 0) yield { ...best, steps: merged.filter((step, at) => at === last || !isClockStep(step)) };
}

const plainValues = (size: number): bigint[] => [0n, 1n, onesOf(size)];

function* withPlainerValues(best: Shown): Generator<Shown> {
  for (const [at, step] of best.steps.entries()) {
    const access = accessIn(step.command);
    if (access?.value === undefined || best.steps.length > RECENT_STEPS) continue;
    for (const value of plainValues(access.size))
      yield { ...best, steps: best.steps.with(at, { ...step, command: commandOf({ ...access, value }) }) };
  }
}

/**
 * A crash that says nothing is named by its register. Where any offset does, as in a flash window, this gives it one name.
 * A register that kills even a fresh board would stand in for every other crash, so it is passed over.
 */
function* atFirstRegister(best: Shown): Generator<Shown> {
  const [{ crash }, { command, site }] = [best.sighting, best.steps.at(-1) as Step];
  if (!site || best.sighting.class !== 'crash' || !crash || !isSilent(crash)) return;
  const { registers, fatal } = site.kind;
  const first = registers.find(({ offset }) => !fatal.some((one) => one.offset === offset));
  const moved = first && stepAt(site, first.offset, site.size, accessIn(command)?.value);
  if (moved) yield { ...best, steps: best.steps.with(-1, moved) };
}

function* sizeOf({ steps }: Shown): Generator<number> {
  yield steps.length;
  yield steps.at(-1)?.site?.offset ?? 0;
  for (const { command } of steps) {
    const { size = 0, value } = accessIn(command) ?? {};
    yield value === undefined ? 0 : [...plainValues(size), value].indexOf(value);
  }
}

/** The steps up to the sighting, without what only the fuzzer needs. */
function startOf({ steps, sighting }: Shown): Step[] {
  const start = steps
    .slice(0, sighting.at + 1)
    .filter((step) => sighting.class === 'interrupt' || !isIntercept(step));
  // A fast timer makes a long step slow, which is no hang. It is one if the next few timers alone do not return.
  const isLongStep = hasHang(sighting) && timeOf(start.slice(-1)) > SHORT_CLOCK_STEP_NS;
  return isLongStep ? [...start.slice(0, -1), ...[1, 2, 3].map(() => ({ command: 'clock_step' }))] : start;
}

/** Nothing if it does not show again. It stops at a script of `enough` steps. */
async function reduced(
  bench: TestBench,
  seen: Shown,
  isSpent: () => boolean,
  enough = 0,
): Promise<Reduced<Shown> | undefined> {
  // What a stray write hits depends on the heap, which all forks share.
  const fork = !(seen.roaming && isEnd(seen.sighting));
  const maxPaced = seen.roaming && fork ? Infinity : MAX_PACED_STEPS;
  const options = { fork, timeoutMs: SCREENING_TIMEOUT_MS };
  let start: Shown | undefined;
  for (const guess of [...likelyCauses(seen.steps), seen.steps])
    start ??= await showsAgain(bench, guess, seen, options);
  if (!start) return undefined;
  const isSlow = !fork || hasHang(seen.sighting) || seen.steps.some(isEvent);
  let { length } = start.steps;
  return reduce(start, {
    passes: [withoutNoise, withoutSteps, atFirstRegister, ...(isSlow ? [] : [withPlainerValues])],
    size: sizeOf,
    async holds({ steps }, best) {
      const paced = !best.batched && steps.length <= maxPaced;
      const shown = await showsAgain(bench, steps, best, { ...options, paced });
      length = shown?.steps.length ?? length;
      return shown;
    },
    budget: { tries: isSlow ? TRIES.slow : TRIES.quick, isSpent: () => length <= enough || isSpent() },
  });
}

/** Nothing if it does not show again. */
export async function shrink(
  bench: TestBench,
  sighted: Shown,
  isSpent = (): boolean => false,
): Promise<Reduced<Shown> | undefined> {
  const seen = { ...sighted, steps: startOf(sighted) };
  // One paced run of a long script takes seconds, so batches cut it down first. Beside an event that would be no quicker.
  const isLong = seen.steps.length > MAX_PACED_STEPS && !seen.roaming && !seen.steps.some(isEvent);
  const cut = isLong ? await reduced(bench, { ...seen, batched: true }, isSpent, MAX_PACED_STEPS) : undefined;
  const starts = [
    cut && { ...cut.best, batched: seen.batched },
    seen,
    // A value that hangs on when the main loop runs is noise, but a crash is one whatever the timing.
    seen.sighting.class === 'crash' && (cut?.best ?? { ...seen, batched: true }),
  ];
  let shrunk: Reduced<Shown> | undefined;
  for (const start of starts) if (start) shrunk ??= await reduced(bench, start, isSpent);
  return shrunk;
}
