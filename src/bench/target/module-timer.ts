// A program: times the bus of the module named on its command line. It answers on descriptor 3, so the module may print.
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { answerLine } from '../../engines/protocol/module-call.js';
import type { EngineModule } from '../../engines/protocol/module-contract.js';
import { PROTOCOL_VERSION } from '../../engines/protocol/version.js';
import { busParts, Refusal, type BusBuilder } from '../../run/library/bus-target.js';
import { mapOf } from '../../run/library/devices.js';
import { localContender } from '../contender.js';
import { Hardware } from '../hardware.js';
import { accessAll, mappedDevices, type LoadsAndStores } from './glued-bus.js';
import { decodeAccesses, type TimingJob } from './timing-job.js';

type BusModule = Partial<Omit<EngineModule, 'run'>> & { run?: { build?: BusBuilder }; default?: BusModule };

/** Gives a `TimingAnswer`, or the glue's refusal. */
async function time(build: BusBuilder, { bench, ...json }: TimingJob): Promise<object> {
  const map = mapOf(json);
  const hardware = new Hardware(map);
  try {
    const bus = build(busParts(json, mappedDevices(map, hardware), () => undefined, map)) as LoadsAndStores;
    const accesses = decodeAccesses(bench.accesses);
    const run = (): number => accessAll(bus, accesses);
    const [sum, hash] = [run(), hardware.deviceHash()];
    const timed = localContender('target', { operations: accesses.kinds.length, run });
    return { sum, hash, ns: bench.ms > 0 ? await timed.time(bench.ms) : 0 };
  } catch (error) {
    if (error instanceof Refusal) return { refused: error.message };
    throw error;
  }
}

const answerWith = async (work: () => unknown): Promise<void> =>
  writeFileSync(3, `${await answerLine(work)}\n`);

let build: BusBuilder | undefined;

await answerWith(async () => {
  const loaded = (await import(pathToFileURL(process.argv[2] as string).href)) as BusModule;
  const { run, features, profile } = loaded.run === undefined ? (loaded.default ?? loaded) : loaded;
  build = run?.build;
  return { protocol: PROTOCOL_VERSION, features, profile, bench: build !== undefined };
});

for await (const line of createInterface({ input: process.stdin }))
  await answerWith(() => build && time(build, JSON.parse(line) as TimingJob));
// The module's timers must not keep us here.
process.exit();
