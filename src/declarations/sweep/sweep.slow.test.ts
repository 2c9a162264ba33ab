import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { mmiofuzz, scratchFile } from '../../../test/cli.js';
import { aligned, declared, pairWith } from '../../../test/sweeps.js';
import { formatJson } from '../../host/format-json.js';
import { packagePath } from '../../host/package-path.js';
import { PLAIN } from '../../report/colour.js';
import { InputError } from '../../scenario/errors.js';
import { withoutNulls } from '../../scenario/field-schemas.js';
import { parseScenario } from '../../scenario/parse.js';
import { legsOf } from './legs.js';
import { matrixText } from './matrix-text.js';
import { failedIn, parseSweepMatrix, readSweepFile } from '../../report/sweep-matrix.js';
import { ALL_DECLARATIONS } from './plan.js';
import { sweepDeclaration } from './sweep-declaration.js';
import { sweep } from './sweep.js';

describe('a sweep', () => {
  it('finds fast safe', async () => {
    const declarations = ALL_DECLARATIONS.filter((_, i) => i % 181 === 77);
    const matrix = await sweep(await pairWith('fast'), { declarations });
    expect(matrix).toMatchObject({ complete: true, kinds: [] });
    expect(matrix.accesses).toBe(6 * 12 * 32 * 41);
  });

  it.each([
    ['qemu-model', declared('1..4', '4..4')[1]],
    ['rfc-model', declared('1..8', '2..2')[1]],
  ])('counts for %s what running each access alone does', async (target, declaration) => {
    const pair = await pairWith(target);
    const failures = [];
    for (const { plan, steps, pair: engines } of legsOf(pair)) {
      const alone = plan.variants.flatMap((variant) =>
        steps.map((step) => plan.scenario(declaration, variant, [step])),
      );
      failures.push(...(await engines.trySome(alone)).filter(({ divergence }) => divergence));
    }
    const { cells, kinds } = await sweep(pair, { declarations: [declaration] });
    expect(failedIn(cells[0])).toBe(failures.length);
    expect(kinds.length).toBeGreaterThan(2);
    for (const kind of kinds)
      expect(
        (await (await pairWith(kind.engine)).tryOne(parseScenario(kind.example))).divergence?.class,
      ).toBe(kind.class);
  });

  it('tells apart the faults of QEMU', async () => {
    const declarations = [
      ...aligned('1..4', '1..4'),
      ...aligned('1..4', '4..4'),
      ...aligned('4..', '1..4'),
      ...aligned('4..4', '4..4'),
    ];
    const text = matrixText(await sweep(await pairWith('qemu-model'), { declarations }), PLAIN);
    expect(
      text
        .slice(text.indexOf('Aligned only, from DMA and qtest'))
        .split('\n')
        .slice(1, 5)
        .map((line) => line.trim().split(/ {2,}/)),
    ).toEqual([
      ['valid \\ impl', '1..4', '4..4'],
      ['1..4', '.', 'N'],
      ['4..', 'EM', '?'],
      ['4..4', '?', '.'],
    ]);
  });

  it.each([
    ['qemu-model', declared('2..2', '1..1')[1], ['buffer-cut', 'past-end']],
    ['rfc-model', declared('1..4', '4..4')[0], ['past-end', 'pieces']],
  ])(
    'blames the way that %s cuts a buffer, and not the sound pieces',
    async (target, declaration, causes) => {
      const { kinds } = await sweep(await pairWith(target), { declarations: [declaration] });
      const ofBuffers = kinds.filter(({ paths }) => paths.includes('dma'));
      expect([...new Set(ofBuffers.map(({ cause }) => cause))]).toEqual(causes);
    },
  );

  it.each([
    ['throw', 'crash', true],
    ['loop', 'hang', false],
  ])(
    'narrows the fault "%s" down to one access, and gives up only on many hangs',
    async (fault, findingClass, complete) => {
      vi.stubEnv('FAULT', fault);
      onTestFinished(() => void vi.unstubAllEnvs());
      const pair = await pairWith(`module:${packagePath('test/fixtures/engines/faulty.js')}`, 500);
      const result = await sweepDeclaration(legsOf(pair), ALL_DECLARATIONS[0]);
      expect(result.kinds).toMatchObject([
        { class: findingClass, example: { steps: [{ op: 'write', size: 2 }] } },
      ]);
      const helpers = { count: 1, sweepDeclaration: async () => result };
      expect((await sweep(pair, { helpers, declarations: ALL_DECLARATIONS.slice(0, 9) })).complete).toBe(
        complete,
      );
    },
  );
});

describe('the command', () => {
  const ONE = ['--valid', '1..4', '--impl', '4..4', '--workers', '2'];

  it('exits with 0 where all is safe', () => {
    const { status, stdout } = mmiofuzz(['sweep', ...ONE]);
    expect([status, stdout]).toEqual([0, expect.stringContaining('3 of 3 declarations')]);
  });

  it('prints a matrix that reads back, and saves examples that replay', () => {
    const { status, stdout, json, cwd } = mmiofuzz([
      'sweep',
      '--target',
      'qemu-model',
      ...ONE,
      '--json',
      '--out',
      'cases',
    ]);
    expect(status).toBe(1);
    expect(readSweepFile(scratchFile('sweep.json', Buffer.from(`\ufeff${stdout}`, 'utf16le')))).toEqual(
      json(),
    );
    const example = join(cwd, 'cases/illegal-call.read.narrow.json');
    expect(mmiofuzz(['replay', example, '--target', 'qemu-model']).status).toBe(1);
  });

  it('refuses sizes that no declaration has', () => {
    const { status, stderr } = mmiofuzz(['sweep', '--impl', '4..2']);
    expect([status, stderr]).toEqual([2, expect.stringContaining('as in 1..4')]);
  });
});

it('reads a damaged matrix as a matrix or refuses it cleanly', async () => {
  const text = formatJson(
    await sweep(await pairWith('qemu-model'), { declarations: aligned('1..4', '4..4') }),
  );
  const leaves = [...text.matchAll(/(?<=: |\[)("[^"]*"|\d[\d.]*|true|false)/g)];
  let refused = 0;
  fc.assert(
    fc.property(fc.constantFrom(...leaves), fc.json({ maxDepth: 1 }), ({ index, 0: old }, value) => {
      const json = JSON.parse(text.slice(0, index) + value + text.slice(index + old.length));
      try {
        expect(parseSweepMatrix(json)).toEqual(withoutNulls(json));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        refused++;
      }
    }),
    { seed: 1, numRuns: 300 },
  );
  expect(refused).toBeGreaterThan(50);
});
