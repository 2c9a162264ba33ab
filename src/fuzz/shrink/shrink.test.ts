import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { device, mapped, read, readBuffer, scenario, SYSTEM, write } from '../../../test/scenarios.js';
import { compare } from '../compare/compare.js';
import { signatureOf } from '../compare/signature.js';
import { QEMU_MODEL_FEATURES } from '../../engines/qemu-paths.js';
import { MODELS } from '../../engines/rules-engine.js';
import { ScenarioArbitrary } from '../generate/scenario-arbitrary.js';
import { isValidScenario } from '../../scenario/validate.js';
import { shrink } from './shrink.js';

const qemuRules = MODELS['qemu-model'].rules;
const features = new Set(QEMU_MODEL_FEATURES);
const divergenceOf = (tried) =>
  compare(tried, runByRules(referenceRules, tried), runByRules(qemuRules, tried), false).divergence;
const shrunk = (start) =>
  shrink(
    { scenario: start, divergence: divergenceOf(start) },
    { features, check: async (tried) => divergenceOf(tried) },
  );

describe('shrinking', () => {
  it('brings a narrow read out from under aliases and containers, with its wrong value', async () => {
    const registers = { impl: { min: 4, max: 4 }, device: { type: 'registers', width: 4 } };
    const start = scenario(
      [
        SYSTEM,
        mapped('ram', 'ram', 0, 0x1000),
        mapped('window', 'alias', '0x8000000000000000', 0x100, { target: 'pci', targetOffset: 0x4000 }),
        { name: 'pci', kind: 'container', size: 0x10000 },
        device({ parent: 'pci', offset: 0x4020, priority: 3, ...registers }),
      ],
      [write(0, 4, 1), read('0x800000000000002a', 2), read(0, 4)],
    );
    const { scenario: small, divergence, minimal } = await shrunk(start);
    expect(small.regions).toMatchObject([{ name: 'dev', device: { type: 'registers' } }]);
    expect(small.steps).toEqual([{ op: 'read', addr: 1n, size: 1 }]);
    expect([minimal, divergence.consequences, signatureOf(small, divergence)]).toEqual([
      true,
      ['value'],
      'illegal-call.read.narrow',
    ]);
  });

  it('cuts a long buffer that must keep its alignment in few tries', async () => {
    const divergence = { class: 'value', consequences: [], step: 0 };
    let tries = 0;
    const check = async ({ steps: [{ length }] }) => {
      tries++;
      return length > 2040 && length % 4 === 2 ? divergence : undefined;
    };
    const start = scenario([{ name: 'ram', kind: 'ram', size: 0x2000 }], [readBuffer(0, 4102)]);
    const { scenario: small } = await shrink({ scenario: start, divergence }, { features, check });
    expect(small.steps[0].length).toBe(2042);
    expect(tries).toBeLessThan(150);
  });

  it('names a dropped write the same however it is read back', () => {
    const regions = [
      { name: 'view', kind: 'alias', size: 1, readonly: true, target: 'ram', targetOffset: 2 },
      { name: 'ram', kind: 'ram', size: 4 },
    ];
    for (const readBack of [read(0, 1), read(2, 1, { space: 'ram' })]) {
      const tried = scenario(regions, [write(0, 1, 0xaa), readBack]);
      expect(signatureOf(tried, divergenceOf(tried))).toBe('value.write.read-only-path');
    }
  });

  it('keeps the class, and ends where no one step or region can go', async () => {
    const starts = fc
      .sample(new ScenarioArbitrary({ features }), { seed: 6, numRuns: 150 })
      .filter(divergenceOf);
    expect(starts.length).toBeGreaterThan(80);
    for (const start of starts) {
      const { scenario: small, divergence, minimal } = await shrunk(start);
      expect([minimal, divergence.class]).toEqual([true, divergenceOf(start).class]);
      const smaller = [
        ...small.steps.map((_, i) => ({ ...small, steps: small.steps.toSpliced(i, 1) })),
        ...small.regions.map((_, i) => ({ ...small, regions: small.regions.toSpliced(i, 1) })),
      ];
      expect(
        smaller.filter((tried) => isValidScenario(tried) && divergenceOf(tried)?.class === divergence.class),
      ).toEqual([]);
    }
  });

  it('gives up on hangs after a bounded number, and says so', async () => {
    const [start] = fc.sample(new ScenarioArbitrary({ features }), { seed: 7, numRuns: 1 });
    const steps = Array.from({ length: 24 }, (_, i) => ({
      op: 'read',
      addr: BigInt(i + 1) * 0xffffffn,
      size: 8,
    }));
    const hang = { class: 'hang', consequences: [], step: 23, crash: { failure: 'hang', detail: '' } };
    let hangs = 0;
    const check = async (tried) => (tried.steps.length === 24 && ++hangs ? hang : undefined);
    const { minimal } = await shrink(
      { scenario: { ...start, steps }, divergence: hang },
      { features, check },
    );
    expect([minimal, hangs]).toEqual([false, 40]);
  });
});
