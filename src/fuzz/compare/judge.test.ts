import { describe, expect, it } from 'vitest';
import { MODELS } from '../../engines/rules-engine.js';
import { referenceRules } from '../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../oracles/reference/run.js';
import { scenariosFor, startEngine } from '../../../test/engines.js';
import { OTHER_SPLIT } from '../../../test/fixtures/engines/other-split.js';
import { device, mapped, read, readBuffer, scenario, SYSTEM, write } from '../../../test/scenarios.js';
import { QEMU_MODEL_FEATURES } from '../../engines/qemu-paths.js';
import { ALL_FEATURES } from '../../scenario/features.js';
import { sameResult } from '../../scenario/outcome.js';
import { hasDevice } from '../../scenario/region.js';
import { Prng } from '../generate/prng.js';
import { compare, compareAll } from './compare.js';
import { DeviceReplica } from './device-replica.js';
import { faultInStep } from './legality.js';
import { traceUpTo } from './trace.js';

const byRules = (tried) => runByRules(referenceRules, tried);
const withStep = ({ steps }, index, fields) => ({ steps: steps.with(index, { ...steps[index], ...fields }) });
const shortScenarios = (features, count) =>
  scenariosFor(features, count).map((tried) => ({ ...tried, steps: tried.steps.slice(0, 30) }));

/** Each divergence as `class at step`. */
const found = (tried, oracle, target, strict = false) =>
  compareAll(tried, oracle, target, strict).sightings.map(
    ({ divergence: { class: name, step } }) => `${name} at ${step}`,
  );

describe('an oracle whose own calls are not sound', () => {
  const registers = { impl: { min: 4, max: 4 }, device: { type: 'registers', width: 4 }, init: '11223344' };

  it('excuses nothing in a target that keeps the rules', () => {
    const tried = scenario(
      [device({ ...registers, device: { ...registers.device, decode: 'exact' } })],
      [read(2, 2)],
    );
    const [oracle, target] = [runByRules(MODELS['qemu-model'].rules, tried), byRules(tried)];
    expect([oracle.steps[0].value, target.steps[0].value]).toEqual([0n, 0x4433n]);
    expect(found(tried, oracle, target)).toEqual(['value at 0']);
  });

  it('is told from one that leaves a device different', () => {
    const tried = scenario([device(registers)], [write(2, 2, 0xbbaa)]);
    expect(found(tried, runByRules(MODELS['qemu-model'].rules, tried), byRules(tried))).toEqual([
      'state at 0',
    ]);
  });
});

it('another split must report the failure of a callback that only it makes', () => {
  const tried = scenario([device({ fails: { offset: 1, size: 1 } })], [write(0, 2, 0xbbaa)]);
  const [oracle, honest] = [byRules(tried), runByRules(OTHER_SPLIT, tried)];
  expect([oracle.steps[0].status, honest.steps[0].status]).toEqual(['ok', 'device-error']);
  expect(found(tried, oracle, honest)).toEqual([]);
  expect(found(tried, oracle, withStep(honest, 0, { status: 'ok' }))).toEqual(['status at 0']);
});

// Searching all transactions for each call would take a billion tries.
it('a long buffer is judged call by call, also where its offsets pass 32 bits', () => {
  const length = 0x8000;
  const big = device({ size: '0x200000000', impl: { min: 1, max: 2 }, valid: { min: 1, max: 2 } });
  const tried = scenario([big], [readBuffer(2 ** 32 - length / 2, length)]);
  const oracle = byRules(tried);
  const halves = ({ offset, ...call }) => [0n, 1n].map((by) => ({ ...call, offset: offset + by, size: 1 }));
  const calls = oracle.steps[0].calls.flatMap(halves);
  expect(found(tried, oracle, withStep(oracle, 0, { calls }))).toEqual([]);
  const astray = calls.with(9, { ...calls[9], offset: calls[9].offset + 2n ** 32n });
  expect(found(tried, oracle, withStep(oracle, 0, { calls: astray }))).toEqual(['extra-bytes at 0']);
});

describe('a DMA read that partly hits a hole', () => {
  const tried = scenario(
    [
      SYSTEM,
      mapped('ram', 'ram', 0, 4, { init: '01000304' }),
      mapped('dev', 'mmio', 8, 4, { init: '05000708' }),
    ],
    [readBuffer(0, 12)],
  );
  const oracle = byRules(tried);
  const corrupt = (at) => withStep(oracle, 0, { data: oracle.steps[0].data.with(at, 0xff) });

  it.each([0, 1, 3, 8, 9, 11])('must give byte %i, whose piece succeeded', (at) => {
    expect(oracle.steps[0].status).toBe('decode-error');
    expect(found(tried, oracle, corrupt(at))).toEqual(['value at 0']);
  });

  it('may give anything for the hole, unless strict', () => {
    expect(found(tried, oracle, corrupt(5))).toEqual([]);
    expect(found(tried, oracle, corrupt(5), true)).toEqual(['calls at 0']);
  });
});

describe('an answer that is tampered with', () => {
  const hidesErrors = (step) => step.ignoreStatus || step.via === 'map';
  const succeeded = (step, { status }) => status === 'ok' && !hidesErrors(step);

  /** Each gives what to change in the outcome of a step, if it can make it wrong beyond doubt. */
  const TAMPERINGS = {
    'a bit of a value': (step, given) =>
      succeeded(step, given) && given.value !== undefined && { value: given.value ^ 4n },
    'a byte that something supplied': (step, { status, data }, random) => {
      const at = random.below(data?.length || 1);
      return (
        data?.[at] &&
        !status.includes('device-error') &&
        !hidesErrors(step) && { data: data.with(at, data[at] ^ 1) }
      );
    },
    'a short buffer': (_step, { data }) => data?.length && { data: data.slice(1) },
    'an error for ok': (step, given) => succeeded(step, given) && { status: 'decode-error' },
    'a device error that no callback gave': (_step, { status }) =>
      status === 'ok' && { status: 'device-error' },
    'ok for an error': (_step, { status }) => status !== 'ok' && { status: 'ok' },
    'a lost dirty page': (_step, { pages }) => pages?.length && { pages: pages.slice(1) },
    'another requester': (_step, { calls }) =>
      calls[0] &&
      calls[0].op !== 'signal' && { calls: calls.with(0, { ...calls[0], attrs: { requesterId: 77 } }) },
  };

  it.each([
    ['the rules', referenceRules, referenceRules, ALL_FEATURES],
    ['another legal split', referenceRules, OTHER_SPLIT, ALL_FEATURES],
    ['an oracle with bugs', MODELS['qemu-model'].rules, MODELS['qemu-model'].rules, QEMU_MODEL_FEATURES],
  ])('is found at its step, and only there, on top of %s', (_what, oracleRules, targetRules, features) => {
    const random = new Prng(1);
    const missed = [];
    let tries = 0;
    for (const [seed, tried] of shortScenarios(features, 150).entries()) {
      const [oracle, honest] = [oracleRules, targetRules].map((rules) => runByRules(rules, tried));
      const { end } = compareAll(tried, oracle, honest, false);
      for (const [name, tamper] of Object.entries(TAMPERINGS)) {
        const step = random.below(Math.max(end - 1, 1));
        const fields = tamper(tried.steps[step], honest.steps[step], random);
        if (!fields) continue;
        tries++;
        const steps = compareAll(tried, oracle, withStep(honest, step, fields), false).sightings.map(
          ({ divergence }) => divergence.step,
        );
        if (steps.join() !== `${step}`) missed.push({ name, seed, step, steps });
      }
    }
    expect(missed).toEqual([]);
    expect(tries).toBeGreaterThan(300);
  });
});

describe('any two engines', () => {
  const NAMES = [
    'reference',
    'qemu-model',
    'rfc-model',
    'qemu-cpu-model',
    'qemu-cpu-model:7.2',
    ...[
      'qemu-split-reversed',
      'remap-mid-access',
      'error-ends-buffer',
      'narrow-not-aligned',
      'split-write-downward',
      'direct-skips-swap',
    ].map((name) => `mutant:${name}`),
  ];

  /** What any legal split leaves the same: plain memory that never fails, and is written without padding. */
  const onPlainMemory = (tried) => ({
    ...tried,
    regions: tried.regions.map((region) =>
      hasDevice(region)
        ? { ...region, device: { type: 'memory' }, endianness: 'native', impl: { ...region.impl, min: 1 } }
        : region,
    ),
  });

  /** The first step after which a guest could tell them apart. */
  function firstDifference(tried, ...outcomes) {
    const replicas = outcomes.map((outcome) => new DeviceReplica(tried, outcome));
    return tried.steps.findIndex((_, index) => {
      const [a, b] = outcomes.map(({ steps }) => steps[index]);
      for (const replica of replicas) replica.advanceTo(index + 1);
      const differs = ({ region }) => replicas[0].snapshot(region) !== replicas[1].snapshot(region);
      return (
        a.status !== b.status ||
        (a.status === 'ok' && !sameResult(a, b)) ||
        [...a.calls, ...b.calls].some(differs)
      );
    });
  }

  /** The differences that the judge lets pass, among all ordered pairs. */
  async function excuses(scenarios) {
    const engines = await Promise.all(NAMES.map(startEngine));
    engines.push({ name: 'other split', runNow: (tried) => runByRules(OTHER_SPLIT, tried) });
    const excused = [];
    let differences = 0;
    for (const [seed, tried] of scenarios.entries()) {
      const answers = engines
        .map(({ name, runNow }) => ({ name, ...runNow(tried) }))
        .filter(({ steps }) => steps);
      for (const [oracle, target] of answers.flatMap((a) => answers.map((b) => [a, b]))) {
        const step = oracle === target ? -1 : firstDifference(tried, oracle, target);
        if (step < 0) continue;
        differences++;
        if (!(compare(tried, oracle, target, false).divergence?.step <= step))
          excused.push({ seed, tried, oracle, target, step });
      }
    }
    expect(differences).toBeGreaterThan(200);
    return excused;
  }
  const summary = ({ seed, oracle, target, step }) =>
    `${oracle.name} and ${target.name}, scenario ${seed}, step ${step}`;
  const scenarios = shortScenarios(['load-store', 'buffer', 'tree', 'remap', 'remapper', 'counter'], 20);

  it('never agree where they differ on plain memory', async () => {
    expect((await excuses(scenarios.map(onPlainMemory))).map(summary)).toEqual([]);
  });

  it('are excused a difference only where each would pass as a target of the reference', async () => {
    const excused = await excuses(scenarios);
    const isSound = (tried, outcome, step) =>
      outcome.steps[step].calls.every((call) => !faultInStep(call, traceUpTo(tried, step)[step])) &&
      !found(tried, byRules(tried), outcome).some((text) => text.endsWith(` at ${step}`));
    const unearned = excused.filter(
      ({ tried, oracle, target, step }) => ![oracle, target].every((side) => isSound(tried, side, step)),
    );
    expect(unearned.map(summary)).toEqual([]);
    expect(excused.length).toBeGreaterThan(0);
  });
});

describe('after a divergence', () => {
  const tried = scenario(
    [SYSTEM, mapped('a', 'mmio', 0, 8), mapped('b', 'mmio', 8, 8), mapped('ram', 'ram', 16, 8)],
    [write(0, 4, 0x11), read(0, 4), write(16, 4, 0x22), read(16, 4), read(20, 4), read(8, 4), read(0, 4)],
  );
  const oracle = byRules(tried);
  // It stores a wrong value in the device, and refuses the write to RAM.
  const astray = {
    ...tried,
    steps: tried.steps.with(0, { ...tried.steps[0], value: 0x99n }).with(2, { ...tried.steps[2], addr: 64n }),
  };
  const target = byRules(astray);

  it('what follows from it is no finding, and what it spoilt is not counted as compared', () => {
    for (const strict of [false, true])
      expect(found(tried, oracle, target, strict)).toEqual(['state at 0', 'status at 2']);
    expect(compareAll(tried, oracle, target, false)).toMatchObject({ stepsCompared: 6, end: 7 });
  });

  it.each([
    ['other bytes of that RAM', 4],
    ['another device', 5],
    ['the very device', 6],
  ])('a second bug is found in %s', (_where, step) => {
    expect(found(tried, oracle, withStep(target, step, { value: 0x55n }))).toEqual([
      'state at 0',
      'status at 2',
      `value at ${step}`,
    ]);
  });

  it('nine steps in ten of qemu-model still get a verdict', () => {
    let [steps, compared] = [0, 0];
    for (const drawn of scenariosFor(QEMU_MODEL_FEATURES, 100)) {
      steps += drawn.steps.length;
      compared += compareAll(
        drawn,
        byRules(drawn),
        runByRules(MODELS['qemu-model'].rules, drawn),
        false,
      ).stepsCompared;
    }
    expect(compared / steps).toBeGreaterThan(0.9);
    expect(compared).toBeLessThan(steps);
  });
});
