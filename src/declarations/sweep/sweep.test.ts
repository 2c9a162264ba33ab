import { Chalk } from 'chalk';
import { describe, expect, it, vi } from 'vitest';
import { PATIENT_MS } from '../../../test/engines.js';
import { aligned, declared, pairWith } from '../../../test/sweeps.js';
import { commonFeatures, unmetFeatures } from '../../scenario/features.js';
import { brokenLimits } from '../../scenario/profile-check.js';
import { lengthOf } from '../../scenario/step.js';
import { legsOf } from './legs.js';
import { matrixText } from './matrix-text.js';
import { ALL_DECLARATIONS, SweepPlan } from './plan.js';
import { sweep } from './sweep.js';

describe('the plan', () => {
  it('has each of the 19 × 19 × 3 legal declarations once', () => {
    expect(new Set(ALL_DECLARATIONS.map((each) => JSON.stringify(each))).size).toBe(1083);
  });

  it.each([
    [['load-store', 'buffer', 'tree', 'merge'], 'past-end', 12],
    [['load-store', 'merge-only'], 'end', 6],
    [['buffer', 'big-cpu-only', 'little-order-only', 'interior-only'], 'start', 3],
  ])('stays within %j', (names, reach, variantCount) => {
    const features = commonFeatures(names);
    const plan = new SweepPlan({ features });
    expect([plan.reach, plan.variants.length]).toEqual([reach, variantCount]);
    for (const variant of plan.variants)
      expect(unmetFeatures(plan.scenario(ALL_DECLARATIONS[0], variant, plan.steps), features)).toEqual([]);
  });
});

describe('a sweep', () => {
  /** The kinds of failure of one load or buffer. */
  async function kindsOf(declaration, addr, length, reroute = (leg) => leg) {
    const pair = await pairWith('qemu-model');
    const isTheOne = (step) =>
      step.addr === addr && /^read(Buffer)?$/.test(step.op) && lengthOf(step) === length;
    const legs = legsOf(pair).map((leg) => ({ ...reroute(leg, pair), steps: leg.steps.filter(isTheOne) }));
    return (await sweep(pair, { declarations: [declaration], legs })).kinds;
  }

  it('names the paths on which a fault shows', async () => {
    // A whole word comes through from a guest, unless the buffer path cuts it to 4 bytes first.
    const kinds = await kindsOf(aligned('8..', '8..8')[0], 0n, 8);
    expect([...new Set(kinds.flatMap(({ paths }) => paths))].sort()).toEqual(['cpu-subpage', 'dma']);
  });

  it('drops a fault that only a load of the memory API would meet', async () => {
    // That load runs past the device's end. A guest and DMA both cut it there.
    const [, declaration] = declared('1..4', '1..4');
    const isIllegal = (kind) => kind.class === 'illegal-call';
    const byApi = await kindsOf(declaration, 31n, 2, (leg, pair) => ({ ...leg, pair }));
    expect([byApi.some(isIllegal), (await kindsOf(declaration, 31n, 2)).some(isIllegal)]).toEqual([
      true,
      false,
    ]);
  });

  it('counts apart a declaration that fails only on accesses which valid refuses', async () => {
    // The guest's path lets memcpy_fromio's 8-byte loads in on both, but only the second garbles a permitted byte.
    const pair = await pairWith('qemu-cpu-model');
    const legs = legsOf(pair).map((leg) => ({
      ...leg,
      steps: leg.steps.filter(({ op, addr }) => addr < 2n && /^(read|copyFromIo)$/.test(op)),
    }));
    const declarations = [...aligned('4..4', '4..4'), ...aligned('1..4', '4..4')];
    const text = matrixText(await sweep(pair, { declarations, legs }), new Chalk({ level: 0 }));
    expect(text.replace(/\s+/g, ' ')).toContain('0 of 2 declarations. Another 1 fail only');
  });

  it('keeps to a profile', async () => {
    const declaration = { valid: { min: 1, max: 4 }, impl: { min: 4, max: 4 }, endianness: 'little' };
    const limits = {
      addressBits: 32,
      granule: 4096,
      sizes: [1, 4],
      aligned: true,
      nesting: false,
      declaration,
    };
    const pair = await pairWith('fast', PATIENT_MS, { limits });
    const run = vi.spyOn(pair.target, 'run');
    const { cells, accesses } = await sweep(pair);
    expect([cells.length, accesses > 100]).toEqual([1, true]);
    expect(run.mock.calls.flatMap(([sent]) => sent.flatMap((one) => brokenLimits(one, limits)))).toEqual([]);
  });
});
