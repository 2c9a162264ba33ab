import type { Rules } from '../../oracles/reference/rules.js';
import { runByRules } from '../../oracles/reference/run.js';
import { CORE_FEATURES, type Feature } from '../scenario/features.js';
import type { Engine } from './engine.js';
import { inProcessEngine } from './in-process.js';

/** QEMU has no merging. Of the later features, these were checked against its source. */
export const QEMU_MODEL_FEATURES: readonly Feature[] = [
  ...CORE_FEATURES.filter((feature) => feature !== 'merge'),
  'remap',
  'rom-device',
  'write-rom',
  'spaces',
];

/** An engine from one of the executable specifications. */
export function rulesEngine(name: string, rules: Rules, features: readonly Feature[]): Engine {
  return inProcessEngine({ name, features, mayHang: false, run: (scenario) => runByRules(rules, scenario) });
}
