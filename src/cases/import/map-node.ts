import type { DumpType } from '../../qemu/board/mtree-dump.js';
import { mmioRegion, PLACEMENT_DEFAULTS, type Region } from '../../scenario/region.js';

/** A region while a dump is being made sense of. Names may repeat, and anything may still change. */
export interface MapNode {
  name: string;
  type: DumpType;
  offset: bigint;
  size: bigint;
  priority: number;
  enabled: boolean;
  readonly: boolean;
  /** At equal priority the later one wins. */
  children: MapNode[];
  alias?: { target: MapNode; offset: bigint };
}

export function mapNode(fields: Pick<MapNode, 'name' | 'type' | 'size'> & Partial<MapNode>): MapNode {
  return { ...PLACEMENT_DEFAULTS, children: [], ...fields };
}

export function withDescendants(node: MapNode): MapNode[] {
  return [node, ...node.children.flatMap(withDescendants)];
}

/** Hands out unique names: `pic`, then `pic#2`. */
export class Namer {
  private readonly counts = new Map<string, number>();

  unique(name: string): string {
    const count = (this.counts.get(name) ?? 0) + 1;
    this.counts.set(name, count);
    // A name that already ends like one of ours gets a number too, so that taking one off is always right.
    return count === 1 && !/#\d+$/.test(name) ? name : `${name}#${count}`;
  }
}

function regionOf(node: MapNode, parent: MapNode | undefined, nameOf: (node: MapNode) => string): Region {
  const { type, offset, size, priority, enabled, readonly, alias } = node;
  const placement = {
    name: nameOf(node),
    parent: parent && nameOf(parent),
    offset,
    size,
    priority,
    enabled,
    readonly,
  };
  if (alias) return { ...placement, kind: 'alias', target: nameOf(alias.target), targetOffset: alias.offset };
  if (type === 'container') return { ...placement, kind: type };
  if (type === 'ram' || type === 'rom') return { ...placement, kind: type, init: [] };
  const device = mmioRegion(placement);
  return type === 'romd' ? { ...device, kind: 'rom-device', contents: [], romMode: true } : device;
}

/** The regions of some trees, the first tree's root first. */
export function regionsOf(trees: readonly MapNode[], namer = new Namer()): Region[] {
  const nodes = trees.flatMap(withDescendants);
  const parents = new Map(nodes.flatMap((node) => node.children.map((child) => [child, node] as const)));
  const names = new Map<MapNode, string>();
  // Aliases come last, so that a device keeps its plain name; and siblings are numbered by address.
  const inNamingOrder = nodes.toSorted(
    (a, b) => Number(a.alias !== undefined) - Number(b.alias !== undefined) || Number(a.offset - b.offset),
  );
  for (const node of [...trees.slice(0, 1), ...inNamingOrder])
    if (!names.has(node)) names.set(node, namer.unique(node.name));
  return nodes.map((node) => regionOf(node, parents.get(node), (named) => names.get(named) as string));
}
