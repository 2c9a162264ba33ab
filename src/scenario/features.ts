import {
  ALL_FEATURES,
  RESTRICTION_NAMES,
  type Feature,
  type FeatureSet,
  type Restriction,
} from './feature-names.js';
import { brokenLimits } from './profile-check.js';
import { RESTRICTIONS } from './profile-restrictions.js';
import type { ProfileLimits } from './profile.js';
import { hasDevice, MASK_NAMES, type Region } from './region.js';
import type { Scenario } from './scenario.js';
import { isAccess, lengthOf, STEP_KINDS, VIAS, type Step } from './step.js';

export * from './feature-names.js';

function staysBelow(scenario: Scenario, end: bigint): boolean {
  return scenario.steps.every((step) => !isAccess(step) || step.addr + BigInt(lengthOf(step)) <= end);
}

/** What all of the engines can be sent. Names from a later release are ignored. */
export function commonFeatures(...declared: (readonly string[])[]): Set<Feature> {
  const implied: Partial<Record<Feature, Restriction>> = { merge: 'merge-only', order: 'little-order-only' };
  const has = (list: readonly string[], feature: Feature): boolean =>
    list.includes(feature) || list.includes(implied[feature] ?? feature);
  return new Set<Feature>([
    ...ALL_FEATURES.filter((feature) => declared.every((list) => has(list, feature))),
    ...RESTRICTION_NAMES.filter((name) => declared.some((list) => list.includes(name))),
  ]);
}

/** Why no scenario fits these features, if none does. */
export function featureConflict(features: FeatureSet): string | undefined {
  if (!features.has('load-store') && !features.has('buffer'))
    return 'neither load-store nor buffer steps are left';
  if (features.has('little-cpu-only') && features.has('big-cpu-only')) return 'their CPU byte orders differ';
  if (features.has('merge-only') && !features.has('merge'))
    return 'one always merges and the other never does';
  if (features.has('little-order-only') && !features.has('order')) return 'one needs the feature "order"';
  if (features.has('interior-only') && features.has('tree')) return '"interior-only" does not go with "tree"';
  return undefined;
}

type MaybeFeature = Feature | false | undefined;

function regionFeatures(region: Region): MaybeFeature[] {
  const general: MaybeFeature[] = [
    (region.kind !== 'mmio' || !region.enabled || region.readonly) && 'tree',
    (region.kind === 'iommu' || region.kind === 'rom-device') && region.kind,
    region.kind === 'ram' && region.dirtyLog && 'dirty',
    region.kind === 'alias' && region.mask !== undefined && 'mirror',
  ];
  if (!hasDevice(region)) return general;
  return [
    ...general,
    region.device.type !== 'memory' && region.device.type,
    MASK_NAMES.some((name) => Reflect.get(region.device, name) !== undefined) && 'masks',
    region.device.order && 'order',
    region.narrowWrite === 'merge' && 'merge',
    region.endianness.startsWith('virtio') && 'virtio',
    region.valid.accepts && 'accepts',
    region.fails && 'device-error',
    region.eventfds && 'ioeventfd',
    (region.coalesced ?? region.flushesCoalesced) && 'coalesced',
  ];
}

function stepFeatures(step: Step): MaybeFeature[] {
  const { feature } = STEP_KINDS[step.op];
  if (!isAccess(step)) return [feature];
  return [
    feature,
    step.space !== undefined && 'spaces',
    step.attrs && 'attrs',
    step.ignoreStatus && 'phys',
    step.via && VIAS[step.via].feature,
  ];
}

export function featuresUsedBy(scenario: Scenario): Set<Feature> {
  const used = new Set<Feature>();
  const note = (feature: MaybeFeature): unknown => feature && used.add(feature);
  for (const region of scenario.regions) regionFeatures(region).forEach(note);
  for (const step of scenario.steps) stepFeatures(step).forEach(note);
  // An engine without a tree has one region and no unassigned space round it.
  if (scenario.regions.length > 1 || !staysBelow(scenario, scenario.regions[0]?.size ?? 0n)) used.add('tree');
  return used;
}

/** The features that a scenario needs and `features` lacks, and the restrictions that it breaks. */
export function unmetFeatures(scenario: Scenario, features: FeatureSet): Feature[] {
  return [
    ...[...featuresUsedBy(scenario)].filter((feature) => !features.has(feature)),
    ...RESTRICTION_NAMES.filter(
      (name) => features.has(name) && brokenLimits(scenario, RESTRICTIONS[name]).length > 0,
    ),
  ];
}

/** All that keeps a scenario from an engine with these features and limits. */
export function obstaclesTo(scenario: Scenario, features: FeatureSet, limits?: ProfileLimits): string[] {
  return [...unmetFeatures(scenario, features), ...brokenLimits(scenario, limits)];
}
