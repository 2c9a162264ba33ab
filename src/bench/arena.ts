import type { Bus } from '../dispatch/index.js';
import { FastMachine, type Parts } from '../engines/fast/fast-machine.js';
import { regionRanges, type RegionRange } from '../report/flat-view-text.js';
import { CORE_FEATURES, unmetFeatures } from '../scenario/features.js';
import type { Scenario } from '../scenario/scenario.js';
import { localContender, type Contender, type ContenderName } from './contender.js';
import { Hardware } from './hardware.js';
import { streamOf, type Stream } from './stream.js';

/** What the contenders of one load/store workload share: a map, its hardware and an address stream. */
export class Arena {
  readonly hardware: Hardware;
  readonly stream: Stream;
  /** The flat view, for the contenders that cannot make one. */
  readonly sections: RegionRange[];
  readonly usesCoreRulesOnly: boolean;
  /** `sections` then does not say what lies at every address. */
  readonly hasMirrors: boolean;

  constructor(readonly scenario: Scenario) {
    this.hardware = new Hardware(scenario);
    this.stream = streamOf(scenario);
    this.sections = regionRanges(scenario);
    this.hasMirrors = this.sections.some(({ region }) => region.kind === 'alias');
    this.usesCoreRulesOnly = unmetFeatures({ ...scenario, steps: [] }, new Set(CORE_FEATURES)).length === 0;
  }

  /** The `fast` bus for the map, on the hardware's devices or on others that stand in front of them. */
  newBus(devices: Parts['devices'] = this.hardware.devices): Bus {
    return new FastMachine(this.scenario, { devices, memories: this.hardware.memories }).rootBus;
  }

  contender(name: ContenderName, run: () => number): Contender {
    const { hardware } = this;
    return localContender(name, {
      operations: this.stream.length,
      run,
      reset: () => hardware.reset(),
      stateHash: () => hardware.hash(),
    });
  }
}
