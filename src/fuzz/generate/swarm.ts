import { larger } from '../../scenario/bytes.js';
import { CORE_FEATURES, type Feature } from '../../scenario/features.js';
import type { Bounds } from './bounds.js';
import type { Prng } from './prng.js';
import { featuresFor, needsRam, type Scale } from './scale.js';
import { PAGE_BYTES } from './values.js';

/** With `fragilePages`, the share of scenarios that take the risk. A crash costs as much as some hundred scenarios. */
const FRAGILE_SHARE = 1 / 1000;

/** Much of what these do shows only on storage. */
const RAM_FEATURES = [
  'dirty',
  'write-rom',
  'dma-map',
  'iommu',
  'remap',
  'mirror',
  'peek',
  'snapshot',
] as const;
/** These show most in an access of several pieces. */
const BUFFER_FEATURES = ['dma-map', 'cached', 'remapper', 'peek'] as const;

/** Pairs that have a rule of their own, and would seldom meet by chance. */
const COMPANIONS = [
  ['coalesced', 'ioeventfd'],
  ['rom-device', 'attrs'],
  ['snapshot', 'remap'],
] as const;

/**
 * The features and rates of one scenario. Each turns most features off (swarm testing), since with all of them on, no
 * single one is used often enough to reach its rare cases.
 */
export interface Swarm {
  random: Prng;
  bounds: Bounds;
  features: Set<Feature>;
  /** The one way in which the scenario is large, if any. */
  scale: Scale | undefined;
  /** The map has RAM, and accesses do not favour devices. */
  triesRam: boolean;
  /** Buffers are as common as loads and stores. */
  triesBuffers: boolean;
  /** Regions of a page or more lie on page boundaries. */
  alignsPages: boolean;
  /** Chances, each from 0 to 1. */
  rates: {
    /** An access is aimed at a device, and not at just any region. */
    device: number;
    /** An access ignores what the device's `valid` allows. */
    careless: number;
    /** An access is aimed across an end of its region. */
    edge: number;
    unaligned: number;
    explicitEndian: number;
    followUp: number;
  };
}

function chooseFeatures(random: Prng, { features: allowed, laterFeatures, needsTree }: Bounds): Set<Feature> {
  const features = new Set<Feature>(needsTree ? ['tree'] : []);
  const offer = (feature: Feature, chance: number): void => {
    if (allowed.has(feature) && random.chance(chance)) features.add(feature);
  };
  for (const feature of CORE_FEATURES)
    offer(feature, feature === 'tree' ? 0.85 : feature === 'load-store' ? 0.85 : 0.6);
  if (!features.has('buffer') && !features.has('load-store'))
    features.add(allowed.has('load-store') ? 'load-store' : 'buffer');
  // A third of the scenarios keep to the core rules; the others take a few of the later features, or many.
  const chance = random.pick([0, 0, 2, 3, 6, 12]) / Math.max(laterFeatures.length, 4);
  if (chance > 0) for (const feature of laterFeatures) if (random.chance(chance)) features.add(feature);
  for (const [feature, companion] of COMPANIONS) if (features.has(feature)) offer(companion, 0.4);
  return features;
}

export function drawSwarm(random: Prng, bounds: Bounds, wanted?: Scale): Swarm {
  const features = chooseFeatures(random, bounds);
  const needs = wanted ? featuresFor(wanted) : [];
  const isPossible =
    needs.every((feature) => bounds.features.has(feature)) && (!needsRam(wanted) || bounds.allows('ram'));
  const scale = isPossible ? wanted : undefined;
  if (scale) {
    for (const feature of needs) features.add(feature);
    // Each call of a remapper changes the map, and there would be thousands.
    features.delete('remapper');
  }
  const triesRam =
    bounds.allows('ram') && RAM_FEATURES.some((feature) => features.has(feature)) && random.chance(0.5);
  const triesBuffers =
    bounds.features.has('buffer') && BUFFER_FEATURES.some((feature) => features.has(feature));
  if (triesBuffers) features.add('buffer');
  return {
    random,
    bounds,
    features,
    scale,
    triesRam,
    triesBuffers,
    alignsPages: random.chance(bounds.limits.fragilePages ? 1 - FRAGILE_SHARE : 0.2),
    rates: {
      device: triesRam ? 0.35 : random.pick([0.7, 1, 1, 1]),
      careless: random.pick([0, 0, 0, 0.03, 0.1, 0.4]),
      edge: random.pick(triesBuffers ? [0.1, 0.4] : [0, 0.05, 0.1, 0.4]),
      unaligned: random.pick([0, 0.3, 0.8]),
      explicitEndian: bounds.hasOneByteOrder ? 0 : random.pick([0, 0, 0.3]),
      followUp: random.pick([0.1, 0.4, 0.8]),
    },
  };
}

/** What the offset of a region of this size is a multiple of. */
export const grainOf = ({ bounds, alignsPages }: Swarm, size: bigint): bigint =>
  alignsPages && size >= PAGE_BYTES ? larger(bounds.granule, PAGE_BYTES) : bounds.granule;

/** A list to pick from, in which each item stands up to `weight` times. Never empty if one weight is above 0. */
export function unevenly<Item>(random: Prng, weighted: readonly (readonly [Item, number])[]): Item[] {
  const items: Item[] = [];
  for (const [item, weight] of weighted) {
    for (let copies = weight > 0 ? random.between(1, weight) : 0; copies > 0; copies--) items.push(item);
  }
  return items;
}
