import { withBehaviour } from '../../oracles/behaviour.js';
import { cpuRules } from '../../oracles/qemu-cpu/cpu-rules.js';
import { departuresIn, nearestRelease, type Release } from '../../oracles/qemu/departures.js';
import { qemuRules } from '../../oracles/qemu/qemu-rules.js';
import { referenceRules } from '../../oracles/reference/reference-rules.js';
import type { Rules } from '../../oracles/reference/machine.js';
import { runByRules } from '../../oracles/reference/run.js';
import { rfcRules } from '../../oracles/rfc/rfc-rules.js';
import { ALL_FEATURES, type Feature } from '../scenario/features.js';
import type { Behaviour } from '../scenario/profile.js';
import type { Engine } from './engine.js';
import { inProcessEngine } from './in-process.js';
import { CPU_MODEL_FEATURES, QEMU_MODEL_FEATURES, type WayIntoQemu } from './qemu-paths.js';

/** One of the executable specifications. */
export interface Model {
  summary: string;
  rules: Rules;
  /** Its rules against an engine whose `behaviour.qemuVersion` is nearest to this release. */
  beside?: (release: Release) => Rules;
  /** For a model of QEMU: the way in that it models, and the release that it follows when it is alone. */
  qemu?: { way: WayIntoQemu; release: Release };
  features: readonly Feature[];
}

/** By engine name. */
export const MODELS = {
  reference: { summary: 'the rules, byte by byte', rules: referenceRules, features: ALL_FEATURES },
  'qemu-model': {
    summary: "a model of QEMU's memory API",
    rules: qemuRules(departuresIn('11.1'), false),
    beside: (release) => qemuRules(departuresIn(release)),
    qemu: { way: 'api', release: '11.1' },
    features: QEMU_MODEL_FEATURES,
  },
  'qemu-cpu-model': {
    summary: "a model of a guest CPU's loads and stores in QEMU 10 and 11",
    rules: cpuRules(departuresIn('11.1'), false),
    beside: (release) => cpuRules(departuresIn(release === '7.2' ? '11.1' : release), release !== '7.2'),
    qemu: { way: 'cpu', release: '11.1' },
    features: CPU_MODEL_FEATURES,
  },
  'qemu-cpu-model:7.2': {
    summary: 'the same for QEMU 7.2',
    rules: cpuRules(departuresIn('7.2'), false),
    beside: (release) => cpuRules(departuresIn('7.2'), release === '7.2'),
    qemu: { way: 'cpu', release: '7.2' },
    features: CPU_MODEL_FEATURES,
  },
  'rfc-model': {
    summary: 'qemu-model with the 2024 RFC patch for unaligned access',
    rules: rfcRules,
    qemu: { way: 'api', release: '11.1' },
    features: [...QEMU_MODEL_FEATURES, 'merge-only'],
  },
} satisfies Record<string, Model>;

/** A model, with the rules that it follows against an engine with this behaviour. */
export function modelEngine(
  name: string,
  { rules, beside, features }: Model,
  behaviour: Behaviour = {},
): Engine {
  const { qemuVersion } = behaviour;
  const own = beside && qemuVersion ? beside(nearestRelease(qemuVersion)) : rules;
  return rulesEngine(name, withBehaviour(own, behaviour), features);
}

export function rulesEngine(name: string, rules: Rules, features: readonly Feature[]): Engine {
  return inProcessEngine({ name, features, mayHang: false, run: (scenario) => runByRules(rules, scenario) });
}
