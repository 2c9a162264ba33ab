import { QemuTimer, type TimingJob } from '../../engines/qemu-probe/probe-timer.js';
import { findProgram } from '../../host/find-program.js';
import { HarnessError } from '../../scenario/errors.js';
import type { Arena } from '../arena.js';
import { Unfit, type Contender } from '../contender.js';

const USUAL_BINARIES = ['x86_64', 'aarch64', 'riscv64', 'arm', 'i386'].map(
  (target) => `qemu-system-${target}`,
);
/** QEMU keeps bitmaps for all of a RAM's pages. */
const MAX_STORAGE_BYTES = 1n << 32n;

/** A binary that the user named must work. One that was merely found is left out with a note if it does not. */
export async function startQemu(named: string | undefined, notes: string[]): Promise<QemuTimer | undefined> {
  if (named !== undefined) return QemuTimer.start(named);
  const binary = USUAL_BINARIES.find((name) => findProgram(name));
  try {
    if (binary !== undefined) return await QemuTimer.start(binary);
    notes.push('QEMU is left out: none is on the PATH (see --qemu).');
  } catch (error) {
    if (!(error instanceof HarnessError)) throw error;
    notes.push(`QEMU is left out: ${error.message.split('\n')[0]}`);
  }
  return undefined;
}

function obstacleIn({ scenario, usesCoreRulesOnly }: Arena): string | undefined {
  if (!usesCoreRulesOnly) return 'it is timed on maps with the core features only';
  const large = scenario.regions.find(
    ({ kind, size }) => (kind === 'ram' || kind === 'rom') && size > MAX_STORAGE_BYTES,
  );
  return large && `${large.name} has more than 4 GiB`;
}

/** Each sample builds the map afresh inside QEMU, which then times itself. */
export function qemuContender(arena: Arena, timer: QemuTimer): Contender {
  const { scenario, hardware, stream } = arena;
  const job: TimingJob = {
    map: scenario,
    memories: [...hardware.memories].map(([name, bytes]) => [name, bytes.length]),
    accesses: stream.steps.map((step) => ({ ...step, address: step.addr })),
  };
  const obstacle = obstacleIn(arena);
  const run = async (ms: number): Promise<{ ns: number; checksum: string }> => {
    if (obstacle) throw new Unfit(obstacle);
    const answer = await timer.time(job, ms);
    if ('failure' in answer) throw new Unfit(`QEMU ${answer.detail}`);
    return { ns: answer.ns, checksum: `${answer.sum} ${answer.hash}` };
  };
  return {
    name: 'qemu',
    time: async (ms) => (await run(ms)).ns,
    checksum: async () => (await run(0)).checksum,
    mayDiffer: true,
  };
}
