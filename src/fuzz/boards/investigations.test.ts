import { once } from 'node:events';
import { BroadcastChannel } from 'node:worker_threads';
import { expect, it, onTestFinished } from 'vitest';
import { Investigations } from './investigations.js';

const suspectOf = (signature: string, what = 'value') => ({ signature, sighting: { class: what } });

function twoWorkers() {
  const channels = [0, 1].map(() => new BroadcastChannel(expect.getState().currentTestName));
  onTestFinished(() => channels.forEach((channel) => channel.close()));
  const [first, second] = channels.map((channel) => new Investigations(channel));
  return { first, second, heard: () => once(channels[1], 'message') };
}

it.each([
  ['takes its proof', suspectOf('a')],
  ['looks for itself if that was a false alarm', undefined],
])('a worker leaves a signature to the one that has it in hand, and then %s', async (_, proof) => {
  const { first, second, heard } = twoWorkers();
  await first.lookInto(suspectOf('a'), async () => {
    await heard();
    expect([second.isDue(suspectOf('a')), second.isDue(suspectOf('b'))]).toEqual([false, true]);
    return proof;
  });
  await heard();
  expect([second.proofOf(suspectOf('a')), second.isDue(suspectOf('a'))]).toEqual([proof, true]);
});

it('takes a crash that shrank to another name for that one, but not a difference', async () => {
  const investigations = new Investigations();
  for (const what of ['crash', 'value'])
    await investigations.lookInto(suspectOf(`${what}.0x8`, what), async () => suspectOf(`${what}.0x0`, what));
  expect(investigations.proofOf(suspectOf('crash.0x8'))?.signature).toBe('crash.0x0');
  expect(investigations.proofOf(suspectOf('value.0x8'))).toBeUndefined();
});
