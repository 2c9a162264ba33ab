import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { mapped, scenario, SYSTEM } from '../../test/scenarios.js';
import { packagePath } from '../host/package-path.js';
import { ScenarioArbitrary } from '../fuzz/generate/scenario-arbitrary.js';
import { CORE_FEATURES } from '../scenario/features.js';
import { brokenLimits } from '../scenario/profile-check.js';
import { ACCESS_WORKLOADS, scenarioWorkload } from './access-workloads.js';
import { FLOOR_VERSION, judge } from './baseline.js';
import { localContender } from './contender.js';
import { measure } from './measure.js';
import { loadsAndStores } from './stream.js';
import { trafficOn } from './traffic.js';

const around = (median: number, by = 0.05) => ({ median, low: median * (1 - by), high: median * (1 + by) });

const regressions = (results, recorded, subject = 'fast') => {
  const baseline = { path: 'b.json', subject, floorVersion: FLOOR_VERSION, timings: new Map(recorded) };
  return judge(results, baseline, []).regressions;
};

describe('bench', () => {
  it('has contenders that agree on any map of the core rules', () => {
    const scenarios = fc.sample(new ScenarioArbitrary({ features: new Set(CORE_FEATURES) }), {
      seed: 1,
      numRuns: 14,
    });
    let compared = 0;
    for (const given of scenarios.filter((drawn) => loadsAndStores(drawn).length > 0)) {
      const { contenders } = scenarioWorkload('drawn', given);
      const ofFast = contenders.find(({ name }) => name === 'fast').checksum();
      for (const contender of contenders)
        expect(contender.checksum()).toBe(contender.expectedChecksum ?? ofFast);
      compared += contenders.length - 1;
    }
    expect(compared).toBeGreaterThan(15);
  });

  it('stops when a contender does other work', async () => {
    const contenders = [
      localContender('fast', { operations: 1, run: () => 1 }),
      localContender('bigint', { operations: 1, run: () => 2 }),
    ];
    await expect(measure([{ name: 'w', unit: 'access', contenders }], 1, () => {})).rejects.toThrow(
      'bigint gave the checksum 2 0',
    );
  });

  it.each([
    ['a slower machine', around(1.0), 0, 0],
    ['noise within the spread', around(1.7, 0.4), 0, 0],
    ['a clear slowdown', around(1.7), 0, 1],
    ['a new allocation', around(1.0), 16, 1],
  ])('judges %s by ratios', (_what, overFloor, bytes, count) => {
    const results = [{ name: 'w', unit: 'access', timings: { fast: { ns: around(999), overFloor, bytes } } }];
    expect(regressions(results, new Map([['w', { overFloor: around(1), bytes: 0 }]]))).toHaveLength(count);
  });

  it.each([
    ['an unlucky collection', around(1.8), 1100, 0],
    ['a clear slowdown', around(2.2), 1000, 1],
    ['three times the garbage', around(1), 3000, 1],
  ])('judges a build with %s', (_what, overFloor, bytes, count) => {
    const results = [{ name: 'w', unit: 'build', timings: { fast: { ns: around(999), overFloor, bytes } } }];
    expect(regressions(results, new Map([['w', { overFloor: around(1), bytes: 1000 }]]))).toHaveLength(count);
  });
});

describe('the gate on a target', () => {
  const resultOf = (target) => [
    { name: 'w', unit: 'access', timings: { fast: { overFloor: around(9) }, target } },
  ];

  it.each([
    [{ overFloor: around(2) }, { overFloor: around(2) }, []],
    [{ overFloor: around(2) }, { overFloor: around(4) }, ['w: 4.00 times the floor, up from 2.00']],
    [{ overFast: around(2) }, { overFast: around(4) }, ['w: 4.00 times fast, up from 2.00']],
    [
      { overFloor: around(2) },
      { overFloor: around(1), differs: true },
      ['w: its results are no longer those of fast'],
    ],
  ])('judges the target alone: %#', (before, after, lines) => {
    expect(regressions(resultOf(after), [['w', before]], 'target')).toEqual(lines);
  });

  it('fails for a workload that the target could do before', () => {
    expect(regressions([], [['w', { overFloor: around(2) }]], 'target')).toEqual([
      'w: can no longer be timed',
    ]);
  });
});

it('draws traffic for a map within what each region and the profile allow, through mirrors too', () => {
  const regions = [
    SYSTEM,
    mapped('uart', 'mmio', 0x100, 8, { valid: { min: 1, max: 1 } }),
    { name: 'vram', kind: 'ram', size: 0x20, limits: { stores: [2] } },
    mapped('repeats', 'alias', 0x1000, 0x1000, { target: 'vram', targetOffset: 0x10, mask: 0xf }),
  ];
  const drawn = trafficOn(scenario(regions, [], { root: 'system' }), { sizes: [1, 2, 4] });
  const summary = drawn.map(([name, { steps }]) => {
    const addresses = steps.map(({ addr }) => Number(addr));
    return [name, ...new Set(steps.map(({ size }) => size)), Math.min(...addresses), Math.max(...addresses)];
  });
  expect(summary).toEqual([
    ['mmio-load', 1, 0x100, 0x107],
    ['mmio-store', 1, 0x100, 0x107],
    ['ram-load', 4, 0x1000, 0x100c],
    ['ram-store', 2, 0x1000, 0x100e],
  ]);
});

it.each([{ addressBits: 16, maxRegions: 8 }, { granule: 0x20000, cpuEndian: 'big' }, { maxRegionSize: 256 }])(
  'lays its workloads out within %j',
  async (limits) => {
    const sent = [];
    const target = { features: new Set(CORE_FEATURES), limits, time: async (map) => sent.push(map) };
    for (const name of ['split', 'banked-ram']) {
      const [floor, fast, timed] = ACCESS_WORKLOADS[name](name, { target }).contenders;
      expect(floor.checksum()).toBe(floor.expectedChecksum ?? fast.checksum());
      await timed.time(1);
    }
    expect(sent.map((map) => brokenLimits(map, limits))).toEqual([[], []]);
  },
);

describe('the toy machine', () => {
  it('runs where code may not be generated', () => {
    const { stdout } = spawnSync(
      process.execPath,
      ['--disallow-code-generation-from-strings', packagePath('examples/toy-machine.js')],
      { encoding: 'utf8' },
    );
    expect(stdout).toBe('Hello,  world!\nversion 1.2, stray load refused: true\n');
  });
});
