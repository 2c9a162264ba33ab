import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mmiofuzz, scratchDir } from '../../../test/cli.js';
import { loneDevice } from '../../../test/engines.js';
import { EnginePair, type Shown } from '../../fuzz/pair/engine-pair.js';
import { Investigator } from '../../fuzz/pair/investigator.js';
import { packagePath } from '../../host/package-path.js';
import { shellWord } from '../../host/text.js';

const FAULTY = packagePath('test/fixtures/engines/faulty.js');
const node = (...words: string[]) => `exec:${[process.execPath, ...words].map(shellWord).join(' ')}`;

const harmless = loneDevice({}, [{ op: 'read', addr: 0, size: 2 }]);
const provoking = loneDevice({}, [{ op: 'write', addr: 0, size: 2, value: 1 }]);

describe('a run', () => {
  const run = (target: string, fault: string) =>
    mmiofuzz(['run', '--target', target, '--seed', '1', '--runs', '4', '--workers', '1', '--json'], {
      env: { FAULT: fault },
    });

  it('is not disturbed by a module that prints', () => {
    const { status, json } = run(`module:${FAULTY}`, 'chatter');
    expect([status, json().findings]).toEqual([0, []]);
  });

  it('saves a crash shrunk to its step, and goes on to the end', () => {
    const { status, json, cwd } = run(`module:${FAULTY}`, 'throw');
    expect([status, json().scenarios]).toEqual([1, 4]);
    const saved = JSON.parse(readFileSync(join(cwd, json().findings[0].file), 'utf8'));
    expect(saved.steps).toMatchObject([{ op: 'write', size: 2 }]);
    expect(saved.finding).toMatchObject({
      class: 'crash',
      detail: expect.stringContaining('lane out of range'),
    });
  });

  it.each([
    ['exit', 'crash', 'giving up'],
    ['loop', 'hang', 'no answer'],
  ])('shrinks the fault "%s" across restarts', async (fault, findingClass, words) => {
    const settings = { oracle: 'reference', target: node(FAULTY, fault), strict: false, timeoutMs: 1000 };
    const raw = { ...provoking, steps: [...harmless.steps, ...provoking.steps, ...harmless.steps] };
    const finding = await EnginePair.using(settings, async (pair) =>
      new Investigator(pair).investigate((await pair.tryOne(raw)) as Shown),
    );
    expect(finding).toMatchObject({
      flaky: false,
      scenario: { steps: [{ op: 'write', size: 2 }] },
      divergence: { class: findingClass, crash: { detail: expect.stringContaining(words) } },
    });
  });

  it("lets each worker's program exit by itself at the end of a run", () => {
    const log = join(scratchDir(), 'exits');
    const target = `${node(FAULTY, 'none')}; echo done >> ${shellWord(log)}`;
    expect(mmiofuzz(['run', '--target', target, '--runs', '8', '--workers', '1']).status).toBe(0);
    expect(readFileSync(log, 'utf8')).toMatch(/^(done\n){2,}$/);
  });

  it('exits with 3 if the program never worked', () => {
    const { status, stderr } = run('exec:echo no licence >&2; false', '');
    expect([status, stderr]).toEqual([3, expect.stringContaining('no licence')]);
  });
});
