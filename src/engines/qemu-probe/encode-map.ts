import { ADDRESS_SPACE_SIZE, bytesOf, larger, smaller, valueOf, type Endian } from '../../scenario/bytes.js';
import {
  CHANGE_FIELDS,
  changesOf,
  PLACEMENT_DEFAULTS,
  type AcceptRule,
  type DeviceRegion,
  type DeviceType,
  type Direction,
  type IommuPage,
  type Region,
  type RegionChange,
  type RegionKind,
} from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess } from '../../scenario/step.js';
import type { WireWriter } from './wire.js';

// These numbers are those of probe/scenario.h, probe/device.c and probe/qemu.h.
const KINDS: Record<RegionKind, number> = {
  container: 0,
  reservation: 1,
  alias: 2,
  ram: 3,
  rom: 4,
  mmio: 5,
  'rom-device': 6,
  iommu: 7,
};
const DEVICES: Record<DeviceType, number> = {
  memory: 0,
  registers: 1,
  fifo: 2,
  counter: 3,
  mailbox: 4,
  pair: 5,
  remapper: 6,
};
const DIRECTIONS: Record<IommuPage['access'], number> = { read: 1, write: 2, 'read-write': 3 };
const ORDERS = { native: 0, big: 1, little: 2 };
const NO_REGION = 0xffffffff;
const ANY_REQUESTER = 0x10000;

const directionsOf = (op: Direction | undefined): number => DIRECTIONS[op ?? 'read-write'];

/** Writes a scenario's map for probe/map.c, and what its steps say of that map. */
export class MapEncoder {
  private readonly regions: Region[] = [];
  private readonly indexes = new Map<string, number>();
  /** The largest size that any change gives a region. */
  private readonly grownSizes = new Map<string, bigint>();
  /** For each region at which an address space starts, the root that QEMU is given. */
  private readonly roots = new Map<string, string>();
  private usesAttrs = false;

  constructor(
    private readonly out: WireWriter,
    private readonly scenario: Scenario,
    /** The order of the binary's own target. */
    private readonly targetEndian: Endian,
  ) {
    for (const region of scenario.regions) this.add(region);
    this.noteSpace(scenario.root);
    for (const region of scenario.regions) {
      if (region.kind === 'iommu') this.noteSpace(region.target);
      for (const change of changesOf(region)) this.noteSize(change);
    }
    for (const step of scenario.steps) {
      if (step.op === 'remap') this.noteSize(step);
      if (!isAccess(step)) continue;
      if (step.space !== undefined) this.noteSpace(step.space);
      if (step.attrs) this.usesAttrs = true;
    }
  }

  map(): void {
    this.out.list(this.regions, (region) => this.region(region));
    this.out.list([...this.roots.values()], (name) => this.name(name));
  }

  space(name: string = this.scenario.root): void {
    this.name(this.roots.get(name));
  }

  name(name: string | undefined): void {
    this.out.u32(name === undefined ? NO_REGION : (this.indexes.get(name) as number));
  }

  /** QEMU's own `native` serves wherever it means the same as the scenario's. */
  order(endian: Endian | undefined): void {
    const { cpuEndian } = this.scenario;
    this.out.u8(ORDERS[endian ?? (cpuEndian === this.targetEndian ? 'native' : cpuEndian)]);
  }

  change(change: RegionChange): void {
    const { out } = this;
    this.name(change.region);
    out.u8(
      CHANGE_FIELDS.reduce((set, field, bit) => (change[field] === undefined ? set : set | (1 << bit)), 0),
    );
    for (const field of CHANGE_FIELDS) {
      const value = change[field];
      if (typeof value === 'boolean') out.u8(value);
      else if (typeof value === 'number') out.u32(value);
      else if (value !== undefined) out.u64(field === 'size' ? value - 1n : value);
    }
  }

  pages(pages: readonly IommuPage[]): void {
    const { out } = this;
    out.list(pages, ({ offset, to, access }) => {
      out.u64(offset);
      out.u64(to);
      out.u8(DIRECTIONS[access]);
    });
  }

  private add(region: Region): string {
    let { name } = region;
    while (this.indexes.has(name)) name += "'";
    this.indexes.set(name, this.regions.push(region) - 1);
    return name;
  }

  /**
   * QEMU shifts an address space by its root's offset in a parent, so a mapped region is shown through an alias.
   * The empty sibling keeps QEMU from looking through the two and taking the region for the root after all.
   */
  private noteSpace(name: string): void {
    if (this.roots.has(name)) return;
    if (this.regions[this.indexes.get(name) as number]?.parent === undefined)
      return void this.roots.set(name, name);
    const whole = { ...PLACEMENT_DEFAULTS, name, size: ADDRESS_SPACE_SIZE };
    const parent = this.add({ ...whole, kind: 'container' });
    this.add({ ...whole, kind: 'container', parent });
    this.add({ ...whole, kind: 'alias', parent, target: name, targetOffset: 0n });
    this.roots.set(name, parent);
  }

  private noteSize({ region, size }: RegionChange): void {
    if (size !== undefined && size > (this.grownSizes.get(region) ?? 0n)) this.grownSizes.set(region, size);
  }

  private region(region: Region): void {
    const { out } = this;
    out.u8(KINDS[region.kind]);
    this.name(region.parent);
    out.u64(region.offset);
    out.u32(region.priority);
    out.u64(region.size - 1n);
    this.fieldsOfKind(region);
    out.u8(region.enabled);
    out.u8(region.readonly);
  }

  private fieldsOfKind(region: Region): void {
    const { out } = this;
    switch (region.kind) {
      case 'container':
      case 'reservation':
        return;
      case 'alias':
        this.name(region.target);
        return out.u64(region.targetOffset);
      case 'ram':
      case 'rom':
        this.capacity(region);
        out.bytes(region.init);
        return out.u8(region.kind === 'ram' && region.dirtyLog);
      case 'mmio':
        this.callbacks(region);
        return this.eventfds(region);
      case 'rom-device':
        this.callbacks(region);
        this.capacity(region);
        out.bytes(region.contents);
        out.u8(region.romMode);
        return this.eventfds(region);
      case 'iommu':
        this.space(region.target);
        out.u64(region.pageSize - 1n);
        return this.pages(region.pages);
    }
  }

  private capacity({ name, size }: Region): void {
    this.out.u64(larger(size, this.grownSizes.get(name) ?? 0n));
  }

  private callbacks(region: DeviceRegion): void {
    const { out } = this;
    const { valid, impl, fails } = region;
    const endian = region.endianness === 'native' ? undefined : (region.endianness as Endian);
    this.order(endian);
    for (const { min, max, unaligned } of [valid, impl]) {
      out.u8(min);
      out.u8(max);
      out.u8(unaligned);
    }
    // Both of QEMU's kinds of callback get their turn.
    out.u8(this.usesAttrs || fails !== undefined);
    // Only `accepts` shows the probe a write that an ioeventfd goes on to swallow.
    const accepts = valid.accepts ?? (region.eventfds && {});
    out.u8(accepts !== undefined);
    if (accepts) this.acceptRule(accepts);
    out.u8(fails ? directionsOf(fails.op) : 0);
    if (fails) {
      out.u64(fails.offset);
      out.u64(smaller(fails.offset + fails.size, ADDRESS_SPACE_SIZE) - 1n);
    }
    this.device(region, region.device.order ?? endian ?? this.scenario.cpuEndian);
  }

  private acceptRule({ op, secure, sizes, requesterId }: AcceptRule): void {
    const { out } = this;
    out.u8(directionsOf(op));
    out.u8(secure === undefined ? 3 : 1 << Number(secure));
    out.u8(sizes?.reduce((set, size) => set | size, 0) ?? 0xff);
    out.u32(requesterId ?? ANY_REQUESTER);
  }

  private device({ device, init }: DeviceRegion, order: Endian): void {
    const { out } = this;
    out.u8(DEVICES[device.type]);
    out.u8(order === 'big');
    out.bytes(init);
    if (device.type === 'memory' || device.type === 'registers') {
      out.bytes(device.readOnly);
      out.bytes(device.writeOneToClear);
      out.bytes(device.clearOnRead);
    }
    if (device.type === 'registers') {
      out.u8(device.width);
      out.u8(device.decode === 'exact');
    }
    if (device.type === 'pair') out.u8(device.actsOn === 'low' ? 0 : 4);
    if (device.type === 'remapper') out.list(device.changes, (change) => this.change(change));
  }

  private eventfds({ eventfds = [] }: DeviceRegion): void {
    const { out } = this;
    out.list(eventfds, ({ offset, size, value }) => {
      out.u64(offset);
      out.u8(size);
      out.u8(value !== undefined);
      // QEMU takes the value in its target's order.
      out.u64(valueOf(bytesOf(value ?? 0n, size, this.scenario.cpuEndian), this.targetEndian));
    });
  }
}
