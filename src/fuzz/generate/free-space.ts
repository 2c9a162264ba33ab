import { larger, smaller } from '../../scenario/bytes.js';
import { Layout } from '../../scenario/profile-layout.js';
import type { Region, Span } from '../../scenario/region.js';
import type { Bounds } from './bounds.js';
import { alignDown, alignUp } from './values.js';

type Gap = [from: bigint, to: bigint];

const greatest = (values: readonly bigint[]): bigint => values.reduce(larger, 0n);

/** The gap that holds `offset`, or else the next one up, or else the last. */
const nearest = (gaps: readonly Gap[], offset: bigint): Gap | undefined =>
  gaps.find(([, to]) => to > offset) ?? gaps.at(-1);

/**
 * Brings a wanted offset or size to the nearest that `addressBits`, `nesting` and `overlap` allow. A region that is pushed aside
 * or cut short ends up against its neighbour or the top of the space, which is where the bugs are.
 */
export class FreeSpace {
  private readonly layout: Layout;

  constructor(
    regions: readonly Region[],
    private readonly bounds: Bounds,
  ) {
    this.layout = new Layout(regions);
  }

  /** For a new region, whose offset is a multiple of `grain`. Nothing if the parent is full. */
  place(parent: string, { offset, size }: Span, grain: bigint): Span | undefined {
    const gap = nearest(this.gapsIn(parent, grain), offset);
    if (!gap) return undefined;
    const [from, to] = gap;
    const kept = smaller(size, larger(64n, 4n * grain));
    const start = larger(from, smaller(offset, alignDown(to - kept, grain)));
    return { offset: start, size: smaller(size, to - start) };
  }

  move({ name, parent }: Region, offset: bigint, grain: bigint): bigint | undefined {
    if (parent === undefined) return offset;
    const size = greatest(this.layout.statesOf(name).map((state) => state.size));
    const highest = this.topOf(parent) - this.reachOf(name);
    const starts = this.gapsIn(parent, grain, name)
      .map(([from, to]): Gap => [from, alignDown(smaller(to - size, highest), grain) + 1n])
      .filter(([from, to]) => from < to);
    const gap = nearest(starts, offset);
    return gap && larger(gap[0], smaller(offset, gap[1] - 1n));
  }

  resize({ name, parent }: Region, size: bigint): bigint | undefined {
    if (parent === undefined) return size;
    const gaps = this.gapsIn(parent, 1n, name);
    let allowed = size;
    for (const { offset } of this.layout.statesOf(name)) {
      const gap = gaps.find(([from, to]) => from <= offset && offset < to);
      if (!gap) return undefined;
      allowed = smaller(allowed, gap[1] - offset);
    }
    return allowed;
  }

  /** The offset in a region at which the address space ends. */
  private topOf(name: string): bigint {
    const states = this.layout.statesOf(name);
    const { parent, size } = states[0] as Region;
    const { end, limits } = this.bounds;
    if (parent === undefined) return limits.nesting === false ? smaller(size, end) : end;
    return this.topOf(parent) - greatest(states.map(({ offset }) => offset));
  }

  /** How far a region and all that is mapped in it can stretch from its start. */
  private reachOf(name: string): bigint {
    return greatest([
      ...this.layout.statesOf(name).map(({ size }) => size),
      ...(this.layout.children.get(name) ?? []).map((child) => child.offset + this.reachOf(child.name)),
    ]);
  }

  private gapsIn(parent: string, grain: bigint, self?: string): Gap[] {
    const siblings = this.bounds.limits.overlap === false ? (this.layout.children.get(parent) ?? []) : [];
    const top = this.topOf(parent);
    const gaps: Gap[] = [];
    let from = 0n;
    for (const { name, offset, size } of siblings.toSorted((a, b) => (a.offset < b.offset ? -1 : 1))) {
      if (name === self) continue;
      gaps.push([from, smaller(offset, top)]);
      from = larger(from, alignUp(offset + size, grain));
    }
    return [...gaps, [from, top] as Gap].filter(([start, end]) => start < end);
  }
}
