import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { inParallel } from './in-parallel.js';

it('begins nothing after a failure, and lets what is under way end first', async () => {
  const ended = [];
  const work = async (item) => {
    if (item === 1) throw new Error('failed');
    await setImmediate();
    ended.push(item);
  };
  await expect(inParallel([0, 1, 2, 3], 2, work)).rejects.toThrow('failed');
  expect(ended).toEqual([0]);
});

it('gives the results so far, in order, when told to stop', async () => {
  let begun = 0;
  const work = async (item) => {
    for (let turns = 3 - begun++; turns > 0; turns--) await setImmediate();
    return item;
  };
  expect(await inParallel([...'abcde'], 2, work, () => begun === 3)).toEqual([...'abc']);
});
