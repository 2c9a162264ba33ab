import { HarnessError } from '../../scenario/errors.js';
import { hasDevice } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Failure } from '../engine.js';
import { decodeTiming, type Timed } from './decode-answer.js';
import { MapEncoder } from './encode-map.js';
import { startProbe, type ProbeProcess } from './probe-process.js';
import { REQUESTS, WireWriter } from './wire.js';

const TIMEOUT_MS = 60_000;

/** Loads and stores in the root's space of a map that has the core features only. */
export interface TimingJob {
  map: Scenario;
  /** The lengths, by region, of the RAM and ROM that start with the benchmark's pattern. */
  memories: readonly (readonly [name: string, length: number])[];
  /** A store has a value. */
  accesses: readonly { address: bigint; size: number; value?: bigint }[];
}

/** Times QEMU's `address_space_ld*` and `st*` from inside it, on the benchmark's devices: see probe/timing.c. */
export class QemuTimer {
  private readonly out = new WireWriter();

  private constructor(private readonly probe: ProbeProcess) {}

  static async start(binary: string): Promise<QemuTimer> {
    return new QemuTimer(await startProbe(binary));
  }

  get release(): string {
    return this.probe.facts.release;
  }

  /** Works for about `ms`, after one pass that gives the checksum. The timer outlives a crash. */
  async time({ map: scenario, memories, accesses }: TimingJob, ms: number): Promise<Timed | Failure> {
    const { out, probe } = this;
    const map = new MapEncoder(out, { ...scenario, steps: [] }, probe.facts.endian);
    out.request(REQUESTS.timing, () => {
      out.u32(scenario.regions.filter(hasDevice).length);
      map.map();
      map.space();
      map.order(scenario.cpuEndian);
      out.list(memories, ([name, length]) => {
        map.name(name);
        out.u32(length);
      });
      out.list(accesses, ({ address, size, value }) => {
        out.u8(value !== undefined);
        out.u8(size);
        out.u64(address);
        if (value !== undefined) out.u64(value);
      });
      out.u32(Math.round(ms * 1000));
    });
    let answer: Timed | Failure | undefined;
    const failure = await probe.conversation.ask({
      text: out.takeText(),
      timeoutMs: TIMEOUT_MS,
      onAnswer: (line) => (answer = decodeTiming(line)),
    });
    if (failure || !answer) throw new HarnessError(`QEMU ${failure?.detail} in the benchmark`);
    return answer;
  }

  close(): Promise<void> {
    return this.probe.conversation.close();
  }
}
