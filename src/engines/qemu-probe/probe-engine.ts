import { GUEST_CPUS, type GuestCpu } from '../../qemu/probe/probe-command.js';
import { versionOf } from '../../qemu/version.js';
import { HarnessError, InputError } from '../../scenario/errors.js';
import { commonFeatures, obstaclesTo, type Feature, type FeatureSet } from '../../scenario/features.js';
import type { Profile } from '../../scenario/profile.js';
import type { Scenario } from '../../scenario/scenario.js';
import type { Engine, EngineResult } from '../engine.js';
import { GUEST_FEATURES, QEMU_MODEL_FEATURES } from '../qemu-paths.js';
import { decodeResult } from './decode-answer.js';
import { encodeScenario } from './encode-scenario.js';
import { startProbe, type ProbeProcess } from './probe-process.js';
import { WireWriter } from './wire.js';

/** QEMU keeps bitmaps for all of a RAM's pages. This is enough for offsets past 32 bits. */
const MAX_STORAGE_SIZE = 2 ** 32 + 2 ** 16;
/** The size in which a scenario speaks of dirty pages. */
const USUAL_PAGE_SIZE = 4096;
/** QEMU asserts that a map has fewer sections than a page has bytes, and a region off page boundaries takes several. */
const SECTIONS_PER_REGION = 5;

/** A stock QEMU with the probe in it. A crash costs only the fork in which it happens; after a hang it is restarted. */
class ProbeEngine implements Engine {
  readonly remote = true;
  readonly features: readonly Feature[];
  readonly profile: Profile;
  readonly version: string;
  readonly pageBytes: number;
  private readonly supported: FeatureSet;
  private readonly out = new WireWriter();
  private probe: ProbeProcess | undefined;

  constructor(
    readonly name: string,
    probe: ProbeProcess,
    version: string,
    private readonly binary: string,
    private readonly cpu?: GuestCpu,
  ) {
    const { release, endian, pageSize, addressBits } = probe.facts;
    const hasUsualPages = pageSize === USUAL_PAGE_SIZE;
    this.probe = probe;
    this.pageBytes = pageSize;
    this.features = (cpu ? GUEST_FEATURES : QEMU_MODEL_FEATURES).filter(
      (feature) => hasUsualPages || feature !== 'dirty',
    );
    this.supported = commonFeatures(this.features);
    this.profile = {
      limits: {
        maxStorageSize: MAX_STORAGE_SIZE,
        ...(pageSize < USUAL_PAGE_SIZE && { maxRegions: Math.floor(pageSize / SECTIONS_PER_REGION) }),
        ...(cpu && { addressBits, cpuEndian: endian, fragilePages: true }),
      },
      behaviour: { qemuVersion: release.replace(/\.\d+$/, '') },
    };
    this.version = `${version}${cpu ? `, -cpu ${cpu}` : ''}${hasUsualPages ? '' : `, pages of ${pageSize} bytes`}`;
  }

  async run(scenarios: readonly Scenario[], timeoutMs: number): Promise<EngineResult[]> {
    if (scenarios.length === 0) return [];
    for (const scenario of scenarios) this.requireSupport(scenario);
    const probe = this.probe ?? (await startProbe(this.binary, this.cpu));
    for (const scenario of scenarios) encodeScenario(this.out, scenario, probe.facts.endian);
    const results: EngineResult[] = [];
    this.probe = undefined;
    const failure = await probe.conversation.ask({
      text: this.out.takeText(),
      answerCount: scenarios.length,
      timeoutMs,
      onAnswer: (line) => results.push(decodeResult(line, scenarios[results.length] as Scenario)),
    });
    if (failure) return [...results.slice(0, scenarios.length - 1), failure];
    this.probe = probe;
    return results;
  }

  async close(): Promise<void> {
    await this.probe?.conversation.close();
    this.probe = undefined;
  }

  /** The probe trusts what it is sent, and would answer wrongly. */
  private requireSupport(scenario: Scenario): void {
    const unmet = obstaclesTo(scenario, this.supported, this.profile.limits);
    if (unmet.length > 0) throw new InputError(`${this.name} cannot run it, because of: ${unmet.join(', ')}`);
  }
}

/** QEMU's memory API, called from inside any `qemu-system-*`, or the loads and stores of a running TCG guest. */
export async function probeEngine(name: string, binary: string, way: 'api' | 'cpu'): Promise<Engine> {
  for (const cpu of way === 'cpu' ? (Object.keys(GUEST_CPUS) as GuestCpu[]) : [undefined]) {
    try {
      return new ProbeEngine(name, await startProbe(binary, cpu), await versionOf(binary), binary, cpu);
    } catch (error) {
      if (!(error instanceof HarnessError)) throw error;
      if (!cpu || !/unable to find CPU model/.test(error.message))
        throw new HarnessError(`${name}: ${error.message}`);
    }
  }
  const binaries = Object.values(GUEST_CPUS).join(' or ');
  throw new HarnessError(`${name}: there is no guest for its target; use ${binaries}`);
}
