import { larger, plus, smaller } from '../../scenario/bytes.js';
import { LEAF_KINDS } from '../../scenario/profile.js';
import { hasDevice, mmioRegion, type Region, type RegionKind } from '../../scenario/region.js';
import { drawChange } from './changes.js';
import { drawDeviceFields } from './declarations.js';
import { drawSmallSize } from './placer.js';
import { countOf, needsRam } from './scale.js';
import { unevenly, type Swarm } from './swarm.js';
import { TreeBuilder } from './tree-builder.js';
import { alignUp } from './values.js';

/** The size of a region that holds the scenario's long buffer, if it is to have one. */
function roomForBuffer({ scale, bounds }: Swarm): bigint | undefined {
  const length = countOf(scale, 'bytes in a buffer');
  return length === undefined ? undefined : alignUp(BigInt(length + 32), bounds.granule);
}

function drawTree(swarm: Swarm): Region[] {
  const { random, features, bounds, scale } = swarm;
  const sometimes = (weight: number, chance: number): number => (random.chance(chance) ? weight : 0);
  const leaf = LEAF_KINDS.find((kind) => bounds.allows(kind)) as RegionKind;
  const weights: [RegionKind, number][] = [
    [leaf, 10],
    ['ram', swarm.triesRam ? 6 : sometimes(4, 0.55)],
    ['rom', features.has('write-rom') ? 3 : sometimes(2, 0.3)],
    ['alias', sometimes(6, 0.55)],
    ['container', sometimes(3, 0.45)],
    ['reservation', sometimes(1, 0.25)],
    ['rom-device', features.has('rom-device') ? 6 : 0],
    ['iommu', features.has('iommu') ? 4 : 0],
  ];
  const kinds = unevenly(
    random,
    weights.filter(([kind]) => bounds.allows(kind)),
  );
  const tree = new TreeBuilder(swarm);
  const rowLength = countOf(scale, 'regions');
  if (rowLength) {
    tree.growRow(
      rowLength,
      kinds.filter((kind) => LEAF_KINDS.includes(kind)),
    );
    return tree.regions;
  }
  const room = roomForBuffer(swarm);
  tree.grow(room && bounds.allows('ram') && (needsRam(scale) || random.chance(0.5)) ? 'ram' : leaf, room);
  if (features.has('iommu') && bounds.allows('iommu')) tree.grow('iommu');
  if ((features.has('cached') || features.has('mirror')) && bounds.allows('alias')) tree.grow('alias');
  if ((features.has('remap') || features.has('remapper')) && random.chance(0.3)) tree.growBank();
  if (swarm.triesRam && !tree.regions.some(({ kind }) => kind === 'ram')) tree.grow('ram');
  for (let more = random.chance(0.02) ? random.between(12, 30) : random.below(7); more > 0; more--)
    tree.grow(random.pick(kinds));
  if (scale?.measure === 'nested regions') tree.growChain(scale.count, 'container');
  if (scale?.measure === 'chained aliases') tree.growChain(scale.count, 'alias');
  return tree.regions;
}

function drawLoneDevice(swarm: Swarm): Region[] {
  const { granule, sizes, limits } = swarm.bounds;
  const { endMargin = 0 } = limits;
  // Where no access can run over the end, a tiny device has nothing to show.
  const usable = larger(
    roomForBuffer(swarm) ?? drawSmallSize(swarm, granule),
    BigInt(endMargin > 0 ? 16 : (sizes[0] as number)),
  );
  const size = smaller(alignUp(plus(usable, endMargin), granule), swarm.bounds.largest('mmio'));
  return [mmioRegion({ name: 'dev', size }, drawDeviceFields(swarm, size))];
}

/** Gives each remapper its changes, now that there is a map for them to name. */
function armRemappers(swarm: Swarm, regions: readonly Region[]): void {
  const { random } = swarm;
  for (const region of regions) {
    if (!hasDevice(region) || region.device.type !== 'remapper') continue;
    // One that moves itself, as a BAR can, changes the map under the very access that wrote to it.
    for (let count = random.between(1, 4); count > 0; count--)
      region.device.changes.push(drawChange(swarm, regions, random.chance(0.5) ? region : undefined));
  }
}

/** A map whose first region is its root. */
export function drawRegions(swarm: Swarm): Region[] {
  const inTree = swarm.features.has('tree');
  // A remapper can disable or shrink its own region, which leaves unassigned space.
  if (!inTree) swarm.features.delete('remapper');
  const regions = inTree ? drawTree(swarm) : drawLoneDevice(swarm);
  armRemappers(swarm, regions);
  return regions;
}
