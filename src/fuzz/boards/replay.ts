import type { BoardSettings } from '../../qemu/board/live-board.js';
import { InputError } from '../../scenario/errors.js';
import { TestBench } from './checks/bench.js';
import { isEnd, needsTrace } from './checks/sighting.js';
import { confirm } from './confirm.js';
import { evidenceOf, stepsOf, type BoardFinding } from './finding.js';
import { shrink, type Shown } from './shrink.js';

export interface ReplayRequest {
  /** Its `args` are the user's to give: those in a file start nothing by themselves. */
  target: BoardSettings;
  /** A QEMU binary. */
  oracle?: string;
  shrinks?: boolean;
}

/** The finding as it shows now, which for a crash may be another crash. Nothing if its script shows nothing. */
export async function replayFinding(
  finding: BoardFinding,
  { target, oracle, shrinks }: ReplayRequest,
): Promise<BoardFinding | undefined> {
  if (finding.check === 'builds' && oracle === undefined)
    throw new InputError(
      'this finding is a difference between two builds; name the other with --oracle qemu:BINARY',
    );
  const bench = new TestBench(finding.check, target, oracle);
  try {
    const [steps, { batched }] = [stepsOf(finding), finding];
    const { sightings } = await bench.run(steps, { paced: !batched, trace: needsTrace(finding) });
    const sighting = sightings.find(isEnd) ?? sightings.find(({ at }) => at === steps.length - 1);
    if (!sighting) return undefined;
    const seen: Shown = { steps: steps.slice(0, sighting.at + 1), sighting, batched };
    const shrunk = shrinks ? await shrink(bench, seen) : undefined;
    const confirmed = await confirm(bench, shrunk?.best ?? seen);
    const { flaky = true } = confirmed ?? {};
    const minimal = shrunk?.minimal ?? finding.minimal;
    return { ...finding, ...evidenceOf(confirmed ?? { ...seen, flaky }), args: target.args, flaky, minimal };
  } finally {
    await bench.close();
  }
}
