import { commandOf, sizesIn } from '../../../fuzz/boards/access.js';
import { describeCrash } from '../../../fuzz/boards/checks/outcome.js';
import {
  findRegions,
  withoutInstanceNumber,
  type MappedRegion,
} from '../../../fuzz/boards/survey/regions.js';
import type { DeviceRange } from '../../../qemu/board/board-map.js';
import { LiveBoard, type BoardSettings } from '../../../qemu/board/live-board.js';
import type { Unreached } from '../../../qemu/board/pci-bars.js';
import type { QtestReply } from '../../../qemu/qtest-reply.js';
import { readRegionOps } from '../../../qemu/region-ops.js';
import { Unknown, unknownFields, type OpsFields } from '../declaration.js';
import { callsTo, type LiveRegion } from './live-region.js';

/** The likeliest to be accepted first. */
const PROBE_SIZES = [4, 1, 2, 8];

interface Identity {
  fields: OpsFields;
  base?: bigint;
  /** Where its ops are in QEMU's program, which is the same in every process. */
  opsPlace?: string;
  isFatal?: boolean;
  behind?: string[];
}

async function opsAt(board: LiveBoard, mr: bigint): Promise<Identity> {
  const { memory } = await board.running();
  const ops = readRegionOps(memory, mr);
  if (!ops) return { fields: unknownFields("no MemoryRegionOps was found for it in QEMU's memory") };
  const { callbacks } = ops;
  const [read = false, write = false, readWithAttrs = false, writeWithAttrs = false] = callbacks.map(Boolean);
  const fields: OpsFields = {
    read,
    write,
    read_with_attrs: readWithAttrs,
    write_with_attrs: writeWithAttrs,
    endianness: ops.endianness,
    'valid.min_access_size': ops.valid.min,
    'valid.max_access_size': ops.valid.max,
    'valid.unaligned': ops.valid.unaligned,
    'valid.accepts': ops.hasAccepts,
    'impl.min_access_size': ops.impl.min,
    'impl.max_access_size': ops.impl.max,
    'impl.unaligned': ops.impl.unaligned,
  };
  // By the callbacks, since a device may keep a copy of its ops on the heap.
  return {
    fields,
    opsPlace: String(callbacks.map((code) => code && code - (memory.mappingAt(code)?.start ?? 0n))),
  };
}

/** Reads from the range until a trace line gives the address of its `MemoryRegion`. */
async function identify(board: LiveBoard, range: DeviceRange): Promise<Identity> {
  if (range.romMode) return { fields: unknownFields('it is in ROM mode, where no read reaches a callback') };
  const fitting = PROBE_SIZES.filter((size) => size <= range.length);
  for (const size of new Set([...fitting, ...PROBE_SIZES])) {
    const skip = -range.offset & BigInt(size - 1);
    if (!sizesIn(range.space).includes(size) || skip >= range.length) continue;
    const command = commandOf({ space: range.space, address: range.address + skip, size });
    const answer = await board.ask([command]);
    if (!Array.isArray(answer))
      return {
        fields: unknownFields(`after "${command}", QEMU ${describeCrash(answer.crash)}`),
        isFatal: true,
      };
    const [reply] = answer as [QtestReply];
    const [call] = callsTo(range.name, reply);
    const behind = [...new Set(reply.calls.map(({ name }) => name))].filter((name) => name !== call?.name);
    if (call) return { ...(await opsAt(board, call.mr)), base: call.addr - range.offset - skip, behind };
  }
  return { fields: unknownFields('no read of it reached a callback') };
}

async function readRegion(board: LiveBoard, { region, map, ranges }: MappedRegion): Promise<LiveRegion> {
  const range = ranges[0] as DeviceRange;
  const { name, space, address, offset } = range;
  // The last region may have killed QEMU, and its BARs with it.
  await board.ask(region.setup);
  const { fields, base, opsPlace, isFatal = false, behind = [] } = await identify(board, range);
  const tracedBase = base ?? address - offset;
  const size = map.sizeOf(range, tracedBase) ?? new Unknown('"info mtree" does not settle it');
  const declaration = { name, place: { space, address }, fields, regions: [{ size }] };
  const device = JSON.stringify([
    [name, ...behind].map(withoutInstanceNumber),
    opsPlace ?? isFatal,
    opsPlace && fields,
  ]);
  return { declaration, region, tracedBase, device, behind, reacts: base !== undefined || isFatal };
}

/** A board's regions and what they declare. Each is listed once, however many mirrors it has. */
export function readRegions(
  settings: BoardSettings,
): Promise<{ regions: LiveRegion[]; unreached: Unreached[] }> {
  return LiveBoard.using(settings, async (board) => {
    const { mapped, unreached } = await findRegions(board);
    const regions = new Map<string, LiveRegion>();
    for (const one of mapped) {
      const live = await readRegion(board, one);
      // Pointers do not outlast a restart, so they cannot tell regions apart.
      const { name, space } = one.region;
      const key = JSON.stringify([name, space, String(live.tracedBase), live.declaration.fields]);
      if (!regions.has(key)) regions.set(key, live);
    }
    const behind = new Set([...regions.values()].flatMap((live) => live.behind));
    return { regions: [...regions.values()], unreached: unreached.filter(({ name }) => !behind.has(name)) };
  });
}
