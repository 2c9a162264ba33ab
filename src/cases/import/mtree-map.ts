import { plural } from '../../host/text.js';
import type { DumpSection } from '../../qemu/board/mtree-dump.js';
import { hex } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import type { Region } from '../../scenario/region.js';
import { unknownWord } from '../../scenario/suggest.js';
import { firstFew, present } from '../wording.js';
import { regionsOf, withDescendants, type MapNode, type Namer } from './map-node.js';
import { treesFromFlatView } from './mtree-flat.js';
import { settle } from './mtree-settle.js';
import { forestOf } from './mtree-tree.js';

export const PORT_SPACE = 'I/O';

export interface ImportedSpace {
  /** The root comes first. */
  regions: Region[];
  /** What had to be assumed. */
  notes: string[];
}

/** With no address space in it, a dump's trees that no alias leads to stand for them. */
export function spacesIn(sections: readonly DumpSection[]): string[] {
  const spaces = sections.filter(({ kind }) => kind !== 'memory-region');
  const targets = new Set(sections.flatMap(({ rows }) => rows.map(({ target }) => target)));
  const roots = spaces.length > 0 ? spaces : sections.filter(({ names }) => !targets.has(names[0]));
  return [...new Set(roots.flatMap(({ names }) => names))];
}

const someNames = (names: readonly string[]): string => firstFew([...new Set(names)]);

function overlapsAtEqualPriority({ children }: MapNode): boolean {
  const sorted = children
    .filter(({ enabled }) => enabled)
    .sort((a, b) => a.priority - b.priority || Number(a.offset - b.offset));
  return sorted.some((node, i) => {
    const next = sorted[i + 1];
    return next?.priority === node.priority && next.offset < node.offset + node.size;
  });
}

function fromTree(
  tree: DumpSection,
  flat: DumpSection | undefined,
  sections: readonly DumpSection[],
): { trees: MapNode[]; notes: string[] } {
  const forest = forestOf(tree, sections);
  const nodes = forest.trees.flatMap(withDescendants);
  const answering = new Set(
    sections.flatMap(({ kind, rows }) => (kind === 'flat' ? rows.map(({ name }) => name) : [])),
  );
  const parents = nodes.filter(({ type, children }) => type === 'i/o' && children.length > 0);
  // QEMU's port space answers for the ports that nothing else takes.
  for (const node of parents) if (!answering.has(node.name) && node.name !== 'io') node.type = 'container';
  const notes = present(
    forest.missingTargets.length > 0 &&
      `assumed that these alias targets, which the dump does not describe, have no parts: ${someNames(forest.missingTargets)}`,
  );
  if (flat) {
    const stuck = settle(forest, flat.rows);
    if (stuck === undefined) return { trees: forest.trees, notes };
    const note = `the tree does not explain the flat view at ${hex(stuck)}, so the map is made from the flat view alone`;
    return { trees: treesFromFlatView(flat), notes: [note] };
  }
  const containers = parents.filter(({ type }) => type === 'container').map(({ name }) => name);
  const ties = nodes.filter(overlapsAtEqualPriority).map(({ name }) => name);
  const guesses = present(
    `no "info mtree -f" was given: assumed that an i/o region with no children is a device, that no alias is read-only, and that no region is hidden under a disabled one`,
    containers.length > 0 &&
      `assumed that ${plural(containers.length, 'i/o region')} with children only hold them: ${someNames(containers)}`,
    ties.length > 0 &&
      `assumed that the first printed wins where siblings of equal priority overlap, in: ${someNames(ties)}`,
  );
  return { trees: forest.trees, notes: [...notes, ...guesses] };
}

/** One address space of a dump. With both the tree and the flat view, the result has QEMU's flat view. */
export function importSpace(
  sections: readonly DumpSection[],
  space: string | undefined,
  namer: Namer,
): ImportedSpace {
  const own = sections.filter(({ names }) =>
    space === undefined ? names.length === 0 : names.includes(space),
  );
  // A later dump shows the board as it was last. Spaces may also share a name, and then their roots tell them apart.
  const flat = own.findLast(({ kind }) => kind === 'flat');
  const onlyRegions = sections.every(({ kind }) => kind === 'memory-region');
  const candidates = own.filter(({ kind }) => kind === 'address-space' || onlyRegions);
  const tree = candidates.findLast(({ rows }) => rows[0]?.name === flat?.root) ?? candidates.at(-1);
  const repeats = Math.max(candidates.length, own.length - candidates.length);
  const chosen = repeats > 1 ? [`the dump has ${repeats} address spaces of that name; took the last`] : [];
  if (onlyRegions && tree)
    chosen.push(`the dump shows no address space: took the region "${space}" as the root`);
  if (tree) {
    const { trees, notes } = fromTree(tree, flat, sections);
    return { regions: regionsOf(trees, namer), notes: [...chosen, ...notes] };
  }
  if (!flat) {
    if (space === undefined) throw new InputError('the dump shows no address space');
    throw new InputError(unknownWord('address space', space, spacesIn(sections)));
  }
  const note =
    'no "info mtree" tree was given: assumed that each region ends where it is last seen, and that nothing lies hidden';
  return { regions: regionsOf(treesFromFlatView(flat), namer), notes: [...chosen, note] };
}
