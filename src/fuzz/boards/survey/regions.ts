import { groupBy } from '../../../host/group-by.js';
import type { DeviceRange } from '../../../qemu/board/board-map.js';
import type { LiveBoard } from '../../../qemu/board/live-board.js';
import { placePciBars, type PlacedBar, type Unreached } from '../../../qemu/board/pci-bars.js';
import type { Access, Space } from '../access.js';
import { ownersOf } from '../owners.js';

/** A part of a region that shows in the address space. */
export interface Span {
  offset: number;
  length: number;
}

/** A device's region, at one place of a board. */
export interface Region {
  /** As `info mtree` gives it. */
  name: string;
  /** The QOM type of its owner, or its own name if it has none. */
  device: string;
  /** The QOM path of its owner. */
  owner?: string;
  space: Space;
  /** Where its offset 0 is, or would be. */
  base: bigint;
  spans: Span[];
  /** The commands that make it show, such as those that place its BAR. */
  setup: string[];
}

/** A region, with the rows of the map that it was made from. */
export interface MappedRegion extends PlacedBar {
  region: Region;
}

/** Offsets are numbers, which is quicker. Only a window over a whole 64-bit bus is longer than this. */
const MAX_SPAN = 1n << 48n;
/** As in `timer1` and `uart[2]`. */
const INSTANCE_NUMBER = /(?<!\d)[-_. ]?\[?\d{1,2}\]?$/;

export const withoutInstanceNumber = (name: string): string => name.replace(INSTANCE_NUMBER, '');

export const baseOf = ({ address, offset }: DeviceRange): bigint => BigInt.asUintN(64, address - offset);

export function accessAt({ space, base }: Region, offset: number, size: number, value?: bigint): Access {
  return { space, address: BigInt.asUintN(64, base + BigInt(offset)), size, value };
}

/** Whether all of an access lies in the region, and not in another that is laid over it. */
export const isInside = ({ spans }: Region, offset: number, size: number): boolean =>
  spans.some((span) => offset >= span.offset && offset + size <= span.offset + span.length);

export function spanOf({ offset, length }: DeviceRange): Span {
  return { offset: Number(offset), length: Number(length < MAX_SPAN ? length : MAX_SPAN) };
}

/** The devices that the map names, but at no address that qtest can reach. */
function hiddenDevices({ map }: PlacedBar, reached: readonly MappedRegion[]): Unreached[] {
  const names = new Set(['io', ...reached.map(({ region }) => region.name)]);
  const hidden = new Map<string, string>();
  for (const { kind, rows } of map.sections)
    for (const { name, type, target, disabled } of rows) {
      if (type !== 'i/o' || target !== undefined || names.has(name)) continue;
      if (kind === 'flat') hidden.set(name, 'it is only in an address space that qtest cannot reach');
      else if (disabled) hidden.set(name, 'it is disabled until a guest turns it on');
    }
  return [...hidden].map(([name, reason]) => ({ name, reason }));
}

/** Every device region that qtest can reach. The board is left with its PCI BARs placed. */
export async function findRegions(
  board: LiveBoard,
): Promise<{ mapped: MappedRegion[]; unreached: Unreached[] }> {
  const map = await board.map();
  const atStart: PlacedBar = { setup: [], map, ranges: map.ranges };
  const { placed, unreached } = await placePciBars(board, map);
  const ownerOf = await ownersOf(board);
  const found = new Map<string, MappedRegion>();
  for (const { setup, map, ranges } of [atStart, ...placed])
    for (const range of ranges.filter(({ offset }) => offset < MAX_SPAN)) {
      const [{ name, space }, base, owner] = [range, baseOf(range), ownerOf(range)];
      const device = owner?.type ?? withoutInstanceNumber(name);
      const key = `${space} ${base} ${name}`;
      const one: MappedRegion = found.get(key) ?? {
        region: { name, device, owner: owner?.path, space, base, spans: [], setup },
        setup,
        map,
        ranges: [],
      };
      one.region.spans.push(spanOf(range));
      one.ranges.push(range);
      found.set(key, one);
    }
  const mapped = [...found.values()];
  return { mapped, unreached: [...unreached, ...hiddenDevices(atStart, mapped)] };
}

/** The instances of each kind of region, such as a board's sixteen I2C buses. */
export function byKind(regions: readonly Region[]): Region[][] {
  const kindOf = ({ name, device, space, spans }: Region): string =>
    JSON.stringify([withoutInstanceNumber(name), device, space, spans]);
  return [...groupBy(regions, kindOf).values()];
}
