import type { Endian } from '../../scenario/bytes.js';
import type { Direction, SizeRule } from '../../scenario/region.js';

/** Stands for a value that could not be worked out. */
export class Unknown {
  /** `reason` completes "it is unknown because ...". */
  constructor(readonly reason: string) {}
}

/** Its name or, where that is not known, whether there is one. */
type Callback = string | boolean;

/** What C gives the fields of a `MemoryRegionOps` that an initializer leaves out, in the order of the struct. */
export const ZERO_FIELDS = {
  read: false as Callback,
  write: false as Callback,
  read_with_attrs: false as Callback,
  write_with_attrs: false as Callback,
  endianness: 'native' as Endian | 'native',
  'valid.min_access_size': 0,
  'valid.max_access_size': 0,
  'valid.unaligned': false,
  'valid.accepts': false,
  'impl.min_access_size': 0,
  'impl.max_access_size': 0,
  'impl.unaligned': false,
};
export type FieldName = keyof typeof ZERO_FIELDS;
export type OpsFields = { [Name in FieldName]: (typeof ZERO_FIELDS)[Name] | Unknown };
export const FIELD_NAMES = Object.keys(ZERO_FIELDS) as FieldName[];

export function unknownFields(reason: string): OpsFields {
  const unknown = new Unknown(reason);
  return Object.fromEntries(FIELD_NAMES.map((name) => [name, unknown])) as OpsFields;
}

/** The fields that decide which calls the dispatcher makes. */
export const DISPATCH_FIELDS = FIELD_NAMES.filter((name) => /access_size|unaligned/.test(name));

/** `valid` or `impl`, of a declaration whose {@link DISPATCH_FIELDS} are known. */
export function sizeRuleOf(fields: OpsFields, member: 'valid' | 'impl'): SizeRule {
  return {
    min: fields[`${member}.min_access_size`] as number,
    max: fields[`${member}.max_access_size`] as number,
    unaligned: fields[`${member}.unaligned`] as boolean,
  };
}

export interface SourcePlace {
  file: string;
  line: number;
}

export interface BoardPlace {
  space: 'memory' | 'io';
  /** Of the first byte that shows in the address space. */
  address: bigint;
}

/** A region that is made with a declaration. */
export interface RegionUse {
  size: bigint | Unknown;
  line?: number;
}

/** One thing that a callback does with its offset. */
export interface OffsetUse {
  /**
   * `select`: compares it or switches on it. `index`: takes one element of an array. `copy`: moves bytes from there on.
   * `shift`: shifts a value by so many bytes. `refuse`: turns an unaligned one away. `abort`: ends QEMU at a wrong one.
   * `pass`: hands it to code that is not in the file.
   */
  kind: 'select' | 'index' | 'copy' | 'shift' | 'refuse' | 'abort' | 'pass';
  /** It has not been rounded down. */
  exact: boolean;
  /** What keeps it in bounds there: a test of the offset, one of the offset and the size, or a mask. */
  guard?: 'start' | 'end' | 'mask';
  /** The offset that a `select` looks for. */
  at?: bigint;
  line?: number;
  text: string;
}

export interface CallbackReading {
  uses: OffsetUse[];
  /** It only logs, and returns a constant whose bytes are all alike. */
  idle: boolean;
  size: 'ignored' | 'used' | 'asserted';
}

export interface DeclaredOps {
  /** Of the variable in C, or of the region on a board. */
  name: string;
  place: SourcePlace | BoardPlace;
  fields: OpsFields;
  regions: RegionUse[];
  /** Gives nothing for a callback whose source was not found. */
  readCallback?: (direction: Direction) => CallbackReading | undefined;
}
