import { quantile } from 'simple-statistics';
import { HarnessError } from '../scenario/errors.js';
import type { Contender, ContenderName, Workload } from './contender.js';

const SAMPLE_MS = 8;
const WARM_UP_ROUNDS = 3;

/** Over the rounds: the median and the quartiles round it. */
export interface Spread {
  median: number;
  low: number;
  high: number;
}

interface Timing {
  ns: Spread;
  /** Round by round, so that a slow moment of the machine cancels out. Absent where the workload has no floor. */
  overFloor?: Spread;
  overFast: Spread;
  /** Its results or the devices' state were not those of `fast`. */
  differs?: true;
  bytes?: number;
}

export interface WorkloadResult {
  name: string;
  unit: Workload['unit'];
  timings: Partial<Record<ContenderName, Timing>>;
  /** The baseline's ratio to the floor. */
  baseline?: Spread;
}

function spreadOf(samples: number[]): Spread {
  const at = (fraction: number): number => Number(quantile(samples, fraction).toPrecision(4));
  return { median: at(0.5), low: at(0.25), high: at(0.75) };
}

/** Gives those that may differ from `fast`, and do. */
async function verify({ name, contenders }: Workload): Promise<Set<Contender>> {
  const ofFast = await contenders.find((contender) => contender.name === 'fast')?.checksum();
  const differing = new Set<Contender>();
  for (const contender of contenders) {
    const [given, expected] = [await contender.checksum(), contender.expectedChecksum ?? ofFast];
    if (given === expected) continue;
    if (!contender.mayDiffer)
      throw new HarnessError(
        `workload ${name}: ${contender.name} gave the checksum ${given}, and fast ${expected}`,
      );
    differing.add(contender);
  }
  return differing;
}

type Samples = Map<Contender, number[]>;

async function resultOf(workload: Workload, samples: Samples): Promise<WorkloadResult> {
  // After the timing, so that it is the optimized code that is checked.
  const differing = await verify(workload);
  const { name, unit, contenders } = workload;
  const byName = new Map(contenders.map((contender) => [contender.name, samples.get(contender)]));
  const timingOf = (contender: Contender): Timing => {
    const own = samples.get(contender) ?? [];
    const over = (theirs?: number[]): Spread | undefined =>
      theirs && spreadOf(own.map((ns, round) => ns / (theirs[round] as number)));
    const bytes = contender.bytesPerOperation?.();
    return {
      ns: spreadOf(own),
      overFloor: over(byName.get('floor')),
      overFast: over(byName.get('fast')) as Spread,
      differs: differing.has(contender) || undefined,
      bytes: bytes && Number(bytes.toFixed(1)),
    };
  };
  const timings = Object.fromEntries(contenders.map((contender) => [contender.name, timingOf(contender)]));
  return { name, unit, timings };
}

/**
 * Every round times every contender of every workload, in an order that turns.
 * All share one process, so that the dispatcher is compiled for mixed traffic, as it is in an emulator.
 */
export async function measure(
  workloads: readonly Workload[],
  rounds: number,
  progress: (round: number) => void,
): Promise<WorkloadResult[]> {
  const samples: Samples = new Map(
    workloads.flatMap(({ contenders }) => contenders).map((contender) => [contender, []]),
  );
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    progress(round);
    for (const { contenders } of workloads) {
      const turn = Math.abs(round) % contenders.length;
      for (const contender of [...contenders.slice(turn), ...contenders.slice(0, turn)]) {
        const ns = await contender.time(SAMPLE_MS);
        if (round >= 0) samples.get(contender)?.push(ns);
      }
    }
    // Lets Ctrl-C in.
    await new Promise(setImmediate);
  }
  const results: WorkloadResult[] = [];
  for (const workload of workloads) results.push(await resultOf(workload, samples));
  return results;
}
