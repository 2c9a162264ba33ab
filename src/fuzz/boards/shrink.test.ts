import { expect, it } from 'vitest';
import { stepAt } from './scripts/step.js';
import { shrink } from './shrink.js';

const SIGFPE = { failure: 'crash', signal: 'SIGFPE', detail: 'was killed by SIGFPE' };
const ARM = 'writel 0x1008 0x1';

const placeWith = (fatal = []) => ({
  kind: { registers: [{ offset: 0 }, { offset: 4 }], fatal },
  region: { name: 'flash', space: 'memory', base: 0x1000n },
});

/** A long script whose first write arms a device, and whose last kills it where `dies` says. */
async function shrunk(place, dies: (offset: number, paced: boolean) => boolean) {
  const filler = Array.from({ length: 5000 }, () => stepAt(place, 8, 4, 0n));
  const steps = [stepAt(place, 8, 4, 1n), ...filler, stepAt(place, 0x54, 4, 0n)];
  let longestPaced = 0;
  const run = async (tried, { paced }) => {
    if (paced) longestPaced = Math.max(longestPaced, tried.length);
    const at = tried.length - 1;
    const isArmed = tried.some(({ command }) => command === ARM);
    const sighting = { class: 'crash', at, crash: SIGFPE };
    return { sightings: isArmed && dies(tried[at].site.offset, paced) ? [sighting] : [] };
  };
  const sighting = { class: 'crash', at: steps.length - 1, crash: SIGFPE };
  const { best } = await shrink({ run }, { steps, sighting });
  return { commands: best.steps.map(({ command }) => command), batched: best.batched, longestPaced };
}

it('cuts a long script down before it sends one command at a time', async () => {
  const { commands, batched, longestPaced } = await shrunk(placeWith(), (offset) => offset === 0x54);
  expect([commands, batched]).toEqual([[ARM, 'writel 0x1054 0x0'], undefined]);
  expect(longestPaced).toBeLessThanOrEqual(400);
});

it('keeps a crash that only a batch shows', async () => {
  expect(await shrunk(placeWith(), (offset, paced) => offset === 0x54 && !paced)).toMatchObject({
    commands: [ARM, 'writel 0x1054 0x0'],
    batched: true,
  });
});

it.each([
  [[], 'writel 0x1000 0x0'],
  [[{ offset: 0 }], 'writel 0x1004 0x0'],
])('moves a silent crash at any offset to the first register that is not fatal (%j)', async (fatal, last) => {
  expect((await shrunk(placeWith(fatal), (offset) => offset !== 8)).commands).toEqual([ARM, last]);
});
