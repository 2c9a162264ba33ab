import { ADDRESS_SPACE_SIZE, larger, smaller } from './bytes.js';
import { LimitError } from './errors.js';
import {
  changesOf,
  withChange,
  offsetInTarget,
  type Region,
  type RegionChange,
  type RegionOf,
} from './region.js';

const MAX_VISITS = 1_000_000;

/** Each distinct state that some of the changes, in any order, can leave a region's edges in. */
function statesOf(region: Region, changes: readonly RegionChange[]): Region[] {
  let states = [region];
  for (const field of ['offset', 'size', 'targetOffset'] as const) {
    const values = [...new Set(changes.flatMap((change) => change[field] ?? []))];
    states = states.flatMap((state) => [
      state,
      ...values.map((value) => withChange(state, { region: region.name, [field]: value })),
    ]);
  }
  return states;
}

/** Where regions begin and end in one address space. A mirror may repeat billions of times, so its inside is left out. */
interface Edges {
  rising: bigint[];
  mirrors: { mirror: RegionOf<'alias'>; base: bigint; from: bigint; to: bigint }[];
}

/**
 * Where a map's regions may lie at one point of a scenario. A remapper can act at any step, so each region has every
 * state that remappers can give it. Regions count even where they are hidden or disabled.
 */
export class Layout {
  /** All states of all regions, by the name of their parent. */
  readonly children = new Map<string | undefined, Region[]>();
  private readonly states = new Map<string, Region[]>();
  private readonly edges = new Map<string, Edges>();

  constructor(regions: readonly Region[]) {
    const changes = regions.flatMap(changesOf);
    for (const region of regions) {
      const own = changes.filter((change) => change.region === region.name);
      const states = own.length > 0 ? statesOf(region, own) : [region];
      this.states.set(region.name, states);
      const siblings = this.children.get(region.parent);
      if (siblings) siblings.push(...states);
      else this.children.set(region.parent, [...states]);
    }
  }

  statesOf(name: string): readonly Region[] {
    return this.states.get(name) ?? [];
  }

  /** The nearest edges at or below `addr` and above it, as seen from `root`. */
  edgesAround(root: string, addr: bigint): [from: bigint, to: bigint] {
    let edges = this.edges.get(root);
    if (!edges) this.edges.set(root, (edges = this.findEdges(root)));
    const { rising, mirrors } = edges;
    let [low, high] = [0, rising.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((rising[middle] as bigint) <= addr) low = middle;
      else high = middle;
    }
    let [below, above] = [rising[low] as bigint, rising[high] as bigint];
    for (const { mirror, base, from, to } of mirrors) {
      if (addr < from || addr >= to) continue;
      const mask = mirror.mask as bigint;
      const repeat = addr - ((addr - base) & mask);
      [below, above] = [larger(below, repeat), smaller(above, repeat + mask + 1n)];
      const inTarget = offsetInTarget(mirror, addr - base);
      if (inTarget >= ADDRESS_SPACE_SIZE) continue;
      const [start, end] = this.edgesAround(mirror.target, inTarget);
      [below, above] = [larger(below, addr - (inTarget - start)), smaller(above, addr + (end - inTarget))];
    }
    return [below, above];
  }

  private findEdges(root: string): Edges {
    const edges = new Set([0n, ADDRESS_SPACE_SIZE]);
    const mirrors: Edges['mirrors'] = [];
    let visits = 0;
    const show = (name: string, base: bigint, from: bigint, to: bigint): void =>
      this.statesOf(name).forEach((region) => visit(region, base, from, to));
    const visit = (region: Region, base: bigint, clipFrom: bigint, clipTo: bigint): void => {
      const from = larger(base, clipFrom);
      const to = smaller(base + region.size, clipTo);
      if (from >= to) return;
      if (++visits > MAX_VISITS)
        throw new LimitError(`the map shows regions in more than the limit of ${MAX_VISITS} places`);
      edges.add(from).add(to);
      if (region.kind === 'alias' && region.mask !== undefined)
        mirrors.push({ mirror: region, base, from, to });
      else if (region.kind === 'alias') show(region.target, base - region.targetOffset, from, to);
      for (const child of this.children.get(region.name) ?? []) visit(child, base + child.offset, from, to);
      if (region.kind !== 'iommu') return;
      for (const page of region.pages) {
        const [start, end] = [base + page.offset, base + page.offset + region.pageSize];
        for (const edge of [start, end]) if (edge > from && edge < to) edges.add(edge);
        show(region.target, start - page.to, larger(start, from), smaller(end, to));
      }
    };
    show(root, 0n, 0n, ADDRESS_SPACE_SIZE);
    return { rising: [...edges].sort((a, b) => (a < b ? -1 : 1)), mirrors };
  }
}
