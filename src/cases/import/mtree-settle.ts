import type { DumpRow, DumpType } from '../../qemu/board/mtree-dump.js';
import { mapLines, type MapLine } from '../../report/flat-view-text.js';
import { ADDRESS_SPACE_SIZE } from '../../scenario/bytes.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isValidScenario } from '../../scenario/validate.js';
import { qemuNameOf } from '../board/regions.js';
import { regionsOf, type MapNode } from './map-node.js';
import type { Forest } from './mtree-tree.js';

/** Regions flattened in all, over every attempt. It bounds the search to a few seconds. */
const MAX_WORK = 1_000_000;
const AGREES = ADDRESS_SPACE_SIZE;

/** Changes a node, and returns the way back. */
type Move = () => () => void;

function typeOf({ kind, readonly }: MapLine): DumpType {
  if (kind === 'rom' || readonly) return 'rom';
  return kind === 'ram' ? 'ram' : kind === 'rom-device' ? 'romd' : 'i/o';
}

const lower = (a: bigint, b: bigint): bigint => (a < b ? a : b);

/** The lowest address at which the trees do not give QEMU's flat view. */
function firstDifference(trees: readonly MapNode[], flat: readonly DumpRow[]): bigint {
  const regions = regionsOf(trees);
  const scenario: Scenario = { cpuEndian: 'little', root: regions[0]?.name ?? '', regions, steps: [] };
  if (!isValidScenario(scenario)) return -1n;
  const lines = mapLines(scenario);
  for (let i = 0; i < Math.max(lines.length, flat.length); i++) {
    const [ours, theirs] = [lines[i], flat[i]];
    if (!ours || !theirs || ours.start !== theirs.start)
      return lower(ours?.start ?? AGREES, theirs?.start ?? AGREES);
    if (
      qemuNameOf(ours.region) !== theirs.name ||
      ours.offset !== theirs.offset ||
      typeOf(ours) !== theirs.type
    )
      return ours.start;
    const [ourEnd, theirEnd] = [ours.last + 1n, theirs.start + theirs.size];
    if (ourEnd !== theirEnd) return lower(ourEnd, theirEnd);
  }
  return AGREES;
}

function setting<Key extends keyof MapNode>(node: MapNode, key: Key, value: MapNode[Key]): Move {
  return () => {
    const before = node[key];
    node[key] = value;
    return () => void (node[key] = before);
  };
}

/** Each thing that the tree does not show about the regions at an address, tried the other way. Mildest first. */
function movesAt({ trees, choices }: Forest, address: bigint): Move[] {
  const mild: Move[] = [];
  const drastic: Move[] = [];
  const seen = new Set<MapNode>();
  const visit = (node: MapNode, at: bigint, parent?: MapNode): void => {
    if (at < 0n || at >= node.size || !node.enabled || seen.has(node)) return;
    seen.add(node);
    const siblings = parent?.children.filter((other) => other !== node) ?? [];
    if (parent && siblings.some(({ priority }) => priority === node.priority))
      mild.push(
        setting(parent, 'children', [node, ...siblings]),
        setting(parent, 'children', [...siblings, node]),
      );
    const { alias, type } = node;
    if (alias) {
      mild.push(setting(node, 'readonly', !node.readonly));
      for (const target of choices.get(node) ?? []) mild.push(setting(node, 'alias', { ...alias, target }));
      visit(alias.target, at + alias.offset);
    } else if (type === 'i/o' || type === 'container') {
      mild.push(setting(node, 'type', type === 'i/o' ? 'container' : 'i/o'));
    }
    if (parent) drastic.push(setting(node, 'enabled', false));
    for (const child of node.children) visit(child, at - child.offset, node);
  };
  visit(trees[0] as MapNode, address);
  return [...mild, ...drastic];
}

/**
 * Changes the forest until it gives the flat view, from the lowest address upward.
 * Returns the address at which that could not be done, if there is one.
 */
export function settle(forest: Forest, flat: readonly DumpRow[]): bigint | undefined {
  const cost = regionsOf(forest.trees).length;
  let work = 0;
  let reached = firstDifference(forest.trees, flat);
  while (reached !== AGREES) {
    let best: Move | undefined;
    for (const move of movesAt(forest, reached)) {
      if ((work += cost) > MAX_WORK) return reached;
      const undo = move();
      const next = firstDifference(forest.trees, flat);
      undo();
      if (next > reached) [best, reached] = [move, next];
      if (reached === AGREES) break;
    }
    if (!best) return reached < 0n ? 0n : reached;
    best();
  }
  return undefined;
}
