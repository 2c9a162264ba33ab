import { expect, it } from 'vitest';
import { FlatView } from './flat-view.js';
import { highHalf, lowHalf } from './halves.js';

const TOP = 1n << 64n;
const HALF = 1n << 63n;
const viewOf = (...spans: [bigint, bigint][]) => new FlatView(spans.map(([start, end]) => ({ start, end })));

// A wrong section only makes the window cache miss, so no fuzz run would show it.
it('numbers ranges and the holes between them from the bottom of the space', () => {
  const view = viewOf([8n, 16n], [16n, 1n << 31n], [HALF, HALF + 1n]);
  const addresses = [0n, 7n, 8n, 15n, 16n, 1n << 31n, HALF - 1n, HALF, HALF + 1n, TOP - 1n];
  expect(addresses.map((at) => view.sectionAt(highHalf(at), lowHalf(at)))).toEqual([
    0, 0, 1, 1, 2, 3, 3, 4, 5, 5,
  ]);
  expect([view, viewOf(), viewOf([0n, TOP])].map(({ sectionCount }) => sectionCount)).toEqual([6, 1, 1]);
});
