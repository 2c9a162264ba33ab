import type { Bytes, Endian } from './bytes.js';

export type Direction = 'read' | 'write';

export const ACCESS_SIZES = [1, 2, 4, 8] as const;
export const isAccessSize = (size: number): boolean => ACCESS_SIZES.some((known) => known === size);

/** A `valid` or `impl` declaration. A size of 0 is unset. */
export interface SizeRule {
  min: number;
  max: number;
  unaligned: boolean;
}

/** `valid.accepts` as data: a transaction must meet every condition that is given. */
export interface AcceptRule {
  op?: Direction;
  secure?: boolean;
  requesterId?: number;
  sizes?: number[];
}

export interface ValidRule extends SizeRule {
  accepts?: AcceptRule;
}

/** A range of region offsets. */
export interface Span {
  offset: bigint;
  size: bigint;
}

export interface Eventfd {
  offset: bigint;
  /** 0 matches a write of any size. */
  size: number;
  value?: bigint;
}

export interface IommuPage {
  offset: bigint;
  to: bigint;
  access: Direction | 'read-write';
}

/** New values for some fields of one region. */
export interface RegionChange {
  region: string;
  enabled?: boolean;
  offset?: bigint;
  size?: bigint;
  priority?: number;
  readonly?: boolean;
  targetOffset?: bigint;
  romMode?: boolean;
}

/** The probe's wire format has them in this order. */
export const CHANGE_FIELDS = [
  'enabled',
  'offset',
  'size',
  'priority',
  'readonly',
  'targetOffset',
  'romMode',
] as const satisfies (keyof RegionChange)[];
export type ChangeField = (typeof CHANGE_FIELDS)[number];

export const MASK_NAMES = ['readOnly', 'writeOneToClear', 'clearOnRead'] as const;
export type Masks = { [Name in (typeof MASK_NAMES)[number]]?: Bytes };

export type DeviceSpec = { order?: Endian } & (
  | ({ type: 'memory' } & Masks)
  | ({ type: 'registers'; width: number; decode: 'exact' | 'index' } & Masks)
  | { type: 'fifo' }
  | { type: 'counter' }
  | { type: 'mailbox' }
  | { type: 'pair'; actsOn: 'low' | 'high' }
  | { type: 'remapper'; changes: RegionChange[] }
);
export type DeviceType = DeviceSpec['type'];
export type DeviceSpecOf<Type extends DeviceType> = Extract<DeviceSpec, { type: Type }>;

export type Endianness = Endian | 'native' | 'virtio-legacy' | 'virtio-1';

/** Which accesses are defined in one region. No other is sent to it. */
export interface RegionLimits {
  /** If given, only loads of these sizes read the region, and no buffer does. */
  loads?: number[];
  /** The same for stores. */
  stores?: number[];
  /** `true`: loads and stores are naturally aligned. */
  aligned?: boolean;
}

export interface Placement {
  name: string;
  size: bigint;
  parent?: string;
  offset: bigint;
  priority: number;
  enabled: boolean;
  readonly: boolean;
  limits?: RegionLimits;
}

export interface DeviceFields {
  endianness: Endianness;
  valid: ValidRule;
  impl: SizeRule;
  narrowWrite: 'zero' | 'merge';
  device: DeviceSpec;
  init: Bytes;
  fails?: Span & { op?: Direction };
  eventfds?: Eventfd[];
  coalesced?: Span[];
  flushesCoalesced?: boolean;
}

export type Region = Placement &
  (
    | { kind: 'container' }
    // With `openBus`, the status of an access here and the bytes that it reads do not matter.
    | { kind: 'reservation'; openBus?: boolean }
    // With `mask` it is a mirror, which shows the same `mask + 1` bytes of its target again and again.
    | { kind: 'alias'; target: string; targetOffset: bigint; mask?: bigint }
    | { kind: 'ram'; init: Bytes; dirtyLog?: boolean }
    | { kind: 'rom'; init: Bytes }
    | ({ kind: 'mmio' } & DeviceFields)
    | ({ kind: 'rom-device'; contents: Bytes; romMode: boolean } & DeviceFields)
    | { kind: 'iommu'; target: string; pageSize: bigint; pages: IommuPage[] }
  );
export type RegionKind = Region['kind'];
export type RegionOf<Kind extends RegionKind> = Extract<Region, { kind: Kind }>;
export type DeviceRegion = RegionOf<'mmio' | 'rom-device'>;

export function hasDevice(region: Region): region is DeviceRegion {
  return region.kind === 'mmio' || region.kind === 'rom-device';
}

export const endOf = ({ offset, size }: Span): bigint => offset + size;

export function targetOf(region: Region): string | undefined {
  return region.kind === 'alias' || region.kind === 'iommu' ? region.target : undefined;
}

/** Where in its target an alias shows the byte at `offset`. */
export function offsetInTarget({ targetOffset, mask }: RegionOf<'alias'>, offset: bigint): bigint {
  return targetOffset + (mask === undefined ? offset : offset & mask);
}

/** The changes that a region's device can make to the map. */
export function changesOf(region: Region): readonly RegionChange[] {
  return hasDevice(region) && region.device.type === 'remapper' ? region.device.changes : [];
}

export const isRemapper = (region?: Region): boolean => region !== undefined && changesOf(region).length > 0;

export function withChange(region: Region, change: RegionChange): Region {
  const changed: Region = region.kind === 'mmio' ? mmioRegion(region) : { ...region };
  changed.enabled = change.enabled ?? region.enabled;
  changed.offset = change.offset ?? region.offset;
  changed.size = change.size ?? region.size;
  changed.priority = change.priority ?? region.priority;
  changed.readonly = change.readonly ?? region.readonly;
  if (changed.kind === 'alias') changed.targetOffset = change.targetOffset ?? changed.targetOffset;
  if (changed.kind === 'rom-device') changed.romMode = change.romMode ?? changed.romMode;
  return changed;
}

export const UNSET_RULE: SizeRule = { min: 0, max: 0, unaligned: false };

export const PLACEMENT_DEFAULTS = { offset: 0n, priority: 0, enabled: true, readonly: false } as const;

/**
 * An `mmio` region with every field that is not given at its default.
 * All come out with one shape, which keeps the engines' property reads fast.
 */
export function mmioRegion(
  placement: Pick<Placement, 'name' | 'size'> & Partial<Placement & DeviceFields>,
  fields: Partial<DeviceFields> = placement,
): RegionOf<'mmio'> {
  return {
    kind: 'mmio',
    name: placement.name,
    size: placement.size,
    parent: placement.parent,
    offset: placement.offset ?? 0n,
    priority: placement.priority ?? 0,
    enabled: placement.enabled ?? true,
    readonly: placement.readonly ?? false,
    limits: placement.limits,
    endianness: fields.endianness ?? 'native',
    valid: fields.valid ?? UNSET_RULE,
    impl: fields.impl ?? UNSET_RULE,
    narrowWrite: fields.narrowWrite ?? 'zero',
    device: fields.device ?? { type: 'memory' },
    init: fields.init ?? [],
    fails: fields.fails,
    eventfds: fields.eventfds,
    coalesced: fields.coalesced,
    flushesCoalesced: fields.flushesCoalesced,
  };
}
