// Nothing is a finding until it has shown again on fresh processes, with the user's timeout.
import type { TestBench } from './checks/bench.js';
import { hasHang, isEnd, needsTrace } from './checks/sighting.js';
import { isClockStep } from './scripts/step.js';
import { showsAgain, type Shown } from './shrink.js';

/** A byte of a host's pointer can come out the same twice, so what takes a narrow read or many steps is run more often. */
const RUNS = { plain: 2, doubtful: 4 };
const RUNS_WITH_CPU = 2;

export interface Confirmation extends Shown {
  /** The crash came in only some of the runs. */
  flaky: boolean;
  /** Whether QEMU lives once a CPU is current, as one is for a guest's access. Absent if that could not be tried. */
  qtestOnly?: boolean;
  /** It does not show on a stopped machine. */
  needsRunning?: boolean;
}

/** A read of a whole register, after one access at most. */
function isPlain({ steps, sighting }: Shown): boolean {
  const { site } = steps.at(-1) ?? {};
  const isWhole = needsTrace(sighting) || (sighting.class === 'value' && site?.size === site?.kind.width);
  return site !== undefined && isWhole && steps.filter((step) => step.site).length <= 2;
}

function runsFor(bench: TestBench, shown: Shown): number {
  // Each takes the whole timeout.
  if (hasHang(shown.sighting)) return 1;
  return !bench.compares || isPlain(shown) ? RUNS.plain : RUNS.doubtful;
}

/** A crash that comes only now and then must not pass for one that a guest is safe from. */
async function needsQtest(bench: TestBench, { steps, batched }: Shown): Promise<boolean | undefined> {
  if (!(await bench.target.facts()).lendsCpu) return undefined;
  for (let run = 0; run < RUNS_WITH_CPU; run++)
    if ((await bench.run(steps, { paced: !batched, currentCpu: true })).end) return false;
  return true;
}

/** Only a script for export must know. A register that reads back, or a hang, is not worth the starts to find out. */
async function needsRunning(bench: TestBench, shown: Shown): Promise<boolean> {
  if (shown.steps.some(isClockStep)) return true;
  if (bench.check === 'relations' || hasHang(shown.sighting) || isPlain(shown)) return false;
  return !(await showsAgain(bench, shown.steps, shown, { stopped: true }));
}

/** Nothing if it is noise: if it does not show each time, or if what it is compared with does not repeat. */
export async function confirm(bench: TestBench, shown: Shown): Promise<Confirmation | undefined> {
  const isValue = !isEnd(shown.sighting);
  let [first, flaky] = [undefined as Shown | undefined, false];
  for (let run = 1, runs = runsFor(bench, shown); run <= runs; run++) {
    // With other random numbers, a register that gives them is told from one that has changed.
    const again = await showsAgain(bench, shown.steps, shown, { seed: isValue && run > 1 ? run : undefined });
    if (bench.compares && !again) return undefined;
    const [expected, actual] = again?.sighting.got ?? [];
    if (isValue && expected !== shown.sighting.got[0]) return undefined;
    if (isValue && actual !== shown.sighting.got[1]) runs = RUNS.doubtful;
    flaky ||= !again;
    first ??= again;
  }
  if (!first) return undefined;
  const isCrash = first.sighting.class === 'crash';
  const qtestOnly = isCrash ? !flaky && (await needsQtest(bench, first)) : undefined;
  return { ...first, flaky, qtestOnly, needsRunning: (await needsRunning(bench, first)) || undefined };
}
