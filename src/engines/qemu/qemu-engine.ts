import { hostObstacle } from '../../qemu/child-memory.js';
import { QemuStopped } from '../../qemu/qemu-process.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import type { Declaration } from '../../qemu/region-ops.js';
import { versionOf } from '../../qemu/version.js';
import { bytesToHex, hex, hexToBytes } from '../../scenario/bytes.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { commonFeatures, unmetFeatures, type Feature, type FeatureSet } from '../../scenario/features.js';
import { stepOutcome, type Outcome, type StepOutcome } from '../../scenario/outcome.js';
import type { DeviceRegion } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { lengthOf, type StepOf } from '../../scenario/step.js';
import type { Engine, EngineResult } from '../engine.js';
import { Carrier, CARRIER_ADDRESS, CARRIER_NAME } from './carrier.js';

type BufferStep = StepOf<'readBuffer' | 'writeBuffer'>;

function commandFor(step: BufferStep): string {
  const address = hex(CARRIER_ADDRESS + step.addr);
  // qtest aborts on an empty access, so that gets a command that does nothing.
  if (lengthOf(step) === 0) return 'endianness';
  return step.op === 'readBuffer'
    ? `read ${address} ${step.length}`
    : `write ${address} ${step.data.length} 0x${bytesToHex(step.data)}`;
}

function outcomeOf(step: BufferStep, { ok, text, calls, refusals }: QtestReply, region: string): StepOutcome {
  if (!ok) throw new HarnessError(`QEMU refused the qtest command "${commandFor(step)}": ${text}`);
  return stepOutcome(
    refusals.length > 0 ? 'decode-error' : 'ok',
    step.op === 'readBuffer' ? { data: step.length === 0 ? [] : hexToBytes(text.slice(2)) } : undefined,
    calls.map(({ name, op, addr, size, value }) =>
      name === CARRIER_NAME
        ? { region, op, offset: addr - CARRIER_ADDRESS, size, value }
        : { region: name, op, offset: addr, size, value },
    ),
  );
}

/** A stock `qemu-system-*`, whose carrier region stands in for the scenario's one device. */
class QemuEngine implements Engine {
  readonly remote = true;
  readonly features: Feature[];
  private readonly supported: FeatureSet;

  constructor(
    readonly name: string,
    readonly version: string,
    private carrier: Carrier,
  ) {
    // Every qtest access takes the buffer path, and the carrier's callbacks copy host memory with no bounds check.
    this.features = ['buffer', `${carrier.cpuEndian}-cpu-only`, 'little-order-only', 'interior-only'];
    this.supported = commonFeatures(this.features);
  }

  async run(scenarios: readonly Scenario[], timeoutMs: number): Promise<EngineResult[]> {
    const results: EngineResult[] = [];
    try {
      for (const scenario of scenarios) results.push(await this.runOnCarrier(scenario, timeoutMs));
    } catch (error) {
      if (!(error instanceof QemuStopped)) throw error;
      results.push(error.crash);
      await this.close();
      this.carrier = await Carrier.start(this.carrier.qemu.binary);
    }
    return results;
  }

  close(): Promise<void> {
    return this.carrier.qemu.close();
  }

  private async runOnCarrier(scenario: Scenario, timeoutMs: number): Promise<Outcome> {
    // Anything else could reach past the carrier's storage.
    const unmet = unmetFeatures(scenario, this.supported);
    if (unmet.length > 0) throw new InputError(`${this.name} cannot run it, because of: ${unmet.join(', ')}`);
    const region = scenario.regions[0] as DeviceRegion & Declaration;
    const steps = scenario.steps as BufferStep[];
    const { qemu } = this.carrier;
    try {
      this.carrier.load(region, region.init, Number(region.size));
    } catch (error) {
      // If that is because QEMU has died, this throws the better account.
      await qemu.send(['endianness'], timeoutMs);
      throw error;
    }
    const replies = await qemu.send(steps.map(commandFor), timeoutMs);
    return { steps: steps.map((step, i) => outcomeOf(step, replies[i] as QtestReply, region.name)) };
  }
}

export async function qemuEngine(name: string, binary: string): Promise<Engine> {
  const obstacle = hostObstacle();
  if (obstacle) throw new HarnessError(`${name}: ${obstacle}`);
  const carrier = await Carrier.start(binary);
  return new QemuEngine(name, `${await versionOf(binary)}, -M ${carrier.board}`, carrier);
}
