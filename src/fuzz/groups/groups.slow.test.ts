import { describe, expect, it } from 'vitest';
import { departuresIn } from '../../../oracles/qemu/departures.js';
import { qemuRules } from '../../../oracles/qemu/qemu-rules.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { findingsOf, loopOn } from '../../../test/runs.js';
import { mapped, scenario, SYSTEM } from '../../../test/scenarios.js';
import { inProcessEngine } from '../../engines/in-process.js';
import { QEMU_MODEL_FEATURES } from '../../engines/qemu-paths.js';
import { rulesEngine } from '../../engines/rules-engine.js';

import { weightOfBatch } from '../pair/foretold.js';

const TREE = ['load-store', 'buffer', 'tree'];

/** The rules, on a scenario that the bugs have first damaged. */
const buggy = (...bugs) =>
  inProcessEngine({
    name: 'target',
    features: TREE,
    mayHang: false,
    run: (tried) =>
      runByRules(
        referenceRules,
        bugs.reduce((damaged, bug) => bug(damaged), tried),
      ),
  });
const inRegions = (edit) => (tried) => ({ ...tried, regions: tried.regions.map(edit) });
const unsignedPriorities = inRegions((region) => ({ ...region, priority: region.priority >>> 0 }));
const neverDisabled = inRegions((region) => ({ ...region, enabled: true }));

const groupsIn = (findings) => [...new Map(findings.map(({ group }) => [group.id, group])).values()];

describe('a bug that no model explains', () => {
  it('is one group for all its signatures and for every seed, named by what it needs in the map', async () => {
    const findings = [];
    for (const seed of [1, 2])
      findings.push(...(await findingsOf(loopOn(buggy(unsignedPriorities), { seed }), [0, 1, 2])));
    expect(new Set(findings.map(({ signature }) => signature)).size).toBeGreaterThan(4);
    expect(groupsIn(findings)).toMatchObject([
      {
        id: expect.stringMatching(/^bug\.negative-priority\./),
        title: expect.stringContaining('a negative priority'),
      },
    ]);
  });

  it('never shares a group with another', async () => {
    const findings = await findingsOf(loopOn(buggy(unsignedPriorities, neverDisabled)), [0, 1, 2]);
    const isDisabled = ({ scenario }) => scenario.regions.some(({ enabled }) => !enabled);
    const [one, other] = [findings.filter(isDisabled), findings.filter((finding) => !isDisabled(finding))];
    expect(Math.min(one.length, other.length)).toBeGreaterThan(2);
    for (const { title } of groupsIn(one)) expect(title).toContain('a disabled region');
    for (const { title } of groupsIn(other)) expect(title).toContain('a negative priority');
  });

  it('is told from another on a fixed map by its region', async () => {
    const rams = ['vram', 'wram'].map((name, i) =>
      mapped(name, 'ram', 0x1000 * i, 16, { init: '11'.repeat(16) }),
    );
    const forgetsContents = inRegions((region) => (region.kind === 'ram' ? { ...region, init: [] } : region));
    const findings = await findingsOf(
      loopOn(buggy(forgetsContents), { map: scenario([SYSTEM, ...rams], []) }),
    );
    expect(findings.map(({ signature }) => signature)).toEqual(
      expect.arrayContaining(['value.read.storage.in-vram', 'value.read.storage.in-wram']),
    );
    for (const { signature, group } of findings) expect(group.id).toContain(signature.split('.').at(-1));
  });
});

describe('between two builds of QEMU', () => {
  const stock = departuresIn('11.1');
  const build = (...lacking) =>
    rulesEngine(
      'qemu-api:build',
      qemuRules(new Set([...stock].filter((id) => !lacking.includes(id)))),
      QEMU_MODEL_FEATURES,
    );
  async function verdicts(oracle, target) {
    const loop = loopOn(target, { oracle });
    loop.draw.features = ['load-store'];
    return groupsIn(await findingsOf(loop, [0, 1, 2, 3])).map(({ id }) => id);
  }

  it('a patch that mends a departure has fixed it, and its reversal has broken it', async () => {
    const mended = await verdicts(build(), build('min-without-max'));
    expect(mended).toEqual(['fixed.min-without-max']);
    expect(await verdicts(build('min-without-max'), build())).toEqual(['broken.min-without-max']);
  });
});

it('a timed run shrinks little of what QEMU is known to do, and still finds a fault where it asks only the model', async () => {
  const stock = qemuRules(departuresIn('11.1'), false);
  let isFaulty = false;
  const flipsHalfwords = (machine, piece) => {
    const bytes = stock.transact(machine, piece);
    return isFaulty && piece.op === 'read' && bytes.length === 2 ? bytes.map((byte) => byte ^ 1) : bytes;
  };
  const loop = loopOn(
    rulesEngine('qemu-api:build', { ...stock, transact: flipsHalfwords }, QEMU_MODEL_FEATURES),
  );
  const known = await findingsOf(loop, [0, 1]);
  expect(known.filter(({ group }) => group.departures.length === 0)).toEqual([]);
  expect(known.length).toBeLessThan(2 * groupsIn(known).length);

  const batch = [20, 21, 22].find((late) => weightOfBatch(loop.pair, loop.draw, late) === 0);
  expect(await findingsOf(loop, [batch])).toEqual([]);
  isFaulty = true;
  const fresh = groupsIn(await findingsOf(loop, [batch])).filter(({ departures }) => departures.length === 0);
  expect(fresh.map(({ title }) => title)).toContain('A 2-byte read gives wrong bytes');
});
