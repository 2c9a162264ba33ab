import { INTERIOR_MARGIN_BYTES, type FeatureSet } from '../scenario/features.js';
import { mmioRegion } from '../scenario/region.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Step } from '../scenario/step.js';

/** The plainest scenario within these features: one aligned read of a device that declares nothing. */
export function plainScenario(features: FeatureSet): Scenario {
  const region = mmioRegion({
    name: 'dev',
    size: 2n * INTERIOR_MARGIN_BYTES,
    narrowWrite: features.has('merge-only') ? 'merge' : 'zero',
    device: { type: 'memory', order: features.has('little-order-only') ? 'little' : undefined },
    init: [0x11, 0x22, 0x33, 0x44],
  });
  const step: Step = features.has('load-store')
    ? { op: 'read', addr: 0n, size: 4 }
    : { op: 'readBuffer', addr: 0n, length: 4 };
  const cpuEndian = features.has('big-cpu-only') ? 'big' : 'little';
  return { cpuEndian, root: region.name, regions: [region], steps: [step] };
}
