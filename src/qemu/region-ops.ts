import type { SizeRule } from '../scenario/region.js';
import type { ChildMemory } from './child-memory.js';

/** The fields of a `MemoryRegionOps` that decide how an access is dispatched. */
export interface Declaration {
  endianness: (typeof ENDIANNESS)[number];
  valid: SizeRule;
  impl: SizeRule;
}

/** A `MemoryRegionOps` in a running QEMU. */
export interface RegionOps extends Declaration {
  address: bigint;
  /** Of `read`, `write`, `read_with_attrs` and `write_with_attrs`; 0 for one that it lacks. */
  callbacks: bigint[];
  /** It has a `valid.accepts` callback, which may refuse more than the sizes say. */
  hasAccepts: boolean;
}

/** By the value of `enum device_endian`. */
const ENDIANNESS = ['native', 'big', 'little'] as const;

/** Offsets on a 64-bit host. A size rule is `min` and `max` of 4 bytes each, then `unaligned`. */
const LAYOUT = { callbacks: [0, 8, 16, 24], endianness: 32, valid: 40, accepts: 56, impl: 64, size: 80 };

/** Where in a `MemoryRegion` the pointer lies differs between releases. */
const SEARCHED_BYTES = 160;
/** Nothing stops a device from declaring a size that no access has, such as 16. */
const LARGEST_PLAUSIBLE_SIZE = 64;

function readRule(struct: Buffer, at: number): SizeRule | undefined {
  const [min, max] = [struct.readUInt32LE(at), struct.readUInt32LE(at + 4)];
  const unaligned = struct.readUInt8(at + 8);
  return Math.max(min, max) <= LARGEST_PLAUSIBLE_SIZE && unaligned <= 1
    ? { min, max, unaligned: unaligned === 1 }
    : undefined;
}

function opsAt(memory: ChildMemory, address: bigint): RegionOps | undefined {
  const struct = memory.read(address, LAYOUT.size);
  if (struct.length < LAYOUT.size) return undefined;
  const endianness = ENDIANNESS[struct.readUInt32LE(LAYOUT.endianness)];
  const [valid, impl] = [readRule(struct, LAYOUT.valid), readRule(struct, LAYOUT.impl)];
  if (!endianness || !valid || !impl) return undefined;
  const callbacks = LAYOUT.callbacks.map((at) => struct.readBigUInt64LE(at));
  const accepts = struct.readBigUInt64LE(LAYOUT.accepts);
  const isCode = (pointer: bigint): boolean => pointer === 0n || !!memory.mappingAt(pointer)?.executable;
  if (!callbacks.some(Boolean) || ![...callbacks, accepts].every(isCode)) return undefined;
  return { address, callbacks, endianness, valid, impl, hasAccepts: accepts !== 0n };
}

/** What the region at a traced `mr` pointer declares, if anything there has the shape of a `MemoryRegionOps`. */
export function readRegionOps(memory: ChildMemory, mr: bigint): RegionOps | undefined {
  const region = memory.read(mr, SEARCHED_BYTES);
  for (let at = 0; at + 8 <= region.length; at += 8) {
    const ops = opsAt(memory, region.readBigUInt64LE(at));
    if (ops) return ops;
  }
  return undefined;
}

/** Changes the declaration of every region that uses these ops. QEMU must have answered all that it was sent. */
export function writeRegionOps(memory: ChildMemory, { address }: RegionOps, declaration: Declaration): void {
  const struct = Buffer.alloc(LAYOUT.size);
  memory.read(address, LAYOUT.size).copy(struct);
  struct.writeUInt32LE(ENDIANNESS.indexOf(declaration.endianness), LAYOUT.endianness);
  for (const name of ['valid', 'impl'] as const) {
    const { min, max, unaligned } = declaration[name];
    struct.writeUInt32LE(min, LAYOUT[name]);
    struct.writeUInt32LE(max, LAYOUT[name] + 4);
    struct.writeUInt8(Number(unaligned), LAYOUT[name] + 8);
  }
  memory.write(address + BigInt(LAYOUT.endianness), struct.subarray(LAYOUT.endianness));
}
