import type * as qemu from '../../../oracles/qemu/qemu-rules.js';
import type { Engine } from '../engine.js';
import { fastEngine } from '../fast/fast-engine.js';
import type * as fast from '../fast/run-fast.js';
import { QEMU_MODEL_FEATURES, rulesEngine } from '../rules-engine.js';
import { findMutant } from './mutant-table.js';
import { importPatched } from './patched-import.js';

export async function mutantEngine(name: string, mutantName: string): Promise<Engine> {
  const mutant = findMutant(mutantName);
  if (mutant.base === 'qemu-model') {
    const { qemuRules } = (await importPatched('oracles/qemu/qemu-rules', mutant.patches)) as typeof qemu;
    return rulesEngine(name, qemuRules, QEMU_MODEL_FEATURES);
  }
  const { runFast } = (await importPatched('src/engines/fast/run-fast', mutant.patches)) as typeof fast;
  return fastEngine(name, runFast);
}
