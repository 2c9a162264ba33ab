import { bytesOf, type Bytes, type Endian } from './bytes.js';
import type { Feature } from './feature-names.js';
import type { Direction, IommuPage, RegionChange } from './region.js';

/** Transaction attributes. `memory` confines an access to RAM and ROM, as QEMU's attribute of that name does. */
export interface Attrs {
  secure?: boolean;
  requesterId?: number;
  memory?: boolean;
}

export interface AccessFields {
  addr: bigint;
  /** The root of the address space, if not the scenario's. */
  space?: string;
  attrs?: Attrs;
  ignoreStatus?: boolean;
  /** How a device's DMA or a debugger gets at memory, if not directly. {@link VIAS} lists the steps that can take each way. */
  via?: Via;
  /** With `via: 'cache'`: the cache is opened this many bytes below `addr`. */
  cacheOffset?: number;
}

export type Via = 'cache' | 'map' | 'peek';

export const VIAS: Record<Via, { feature: Feature; ops: readonly Op[] }> = {
  cache: { feature: 'cached', ops: ['read', 'write', 'readBuffer', 'writeBuffer'] },
  map: { feature: 'dma-map', ops: ['readBuffer', 'writeBuffer'] },
  peek: { feature: 'peek', ops: ['readBuffer'] },
};

export type Half = 'low' | 'high';

export type AccessStep = AccessFields &
  (
    | { op: 'read'; size: number; endian?: Endian }
    | { op: 'write'; size: number; value: bigint; endian?: Endian }
    | { op: 'readBuffer'; length: number }
    | { op: 'writeBuffer'; data: Bytes }
    | { op: 'writeRom'; data: Bytes }
    | { op: 'read128'; first: Half; endian?: Endian }
    | { op: 'write128'; first: Half; value: bigint; endian?: Endian }
    | { op: 'readBlock'; length: number; unit: number }
    | { op: 'writeBlock'; data: Bytes; unit: number }
    | { op: 'copyFromIo'; length: number; shape: 'arm64' | 'x86' }
  );

export type ControlStep =
  | ({ op: 'remap' } & RegionChange)
  | { op: 'setPages'; region: string; pages: IommuPage[] }
  | { op: 'setEndian'; endian: Endian }
  | { op: 'takeDirty'; region: string }
  | { op: 'flush' }
  | { op: 'save' }
  | { op: 'restore' };

export type Step = AccessStep | ControlStep;
export type Op = Step['op'];
export type StepOf<Name extends Op> = Extract<Step, { op: Name }>;

/** One entry for each kind of step, so that the compiler names every layer that a new kind must reach. */
export type StepTable<Result, Context extends unknown[] = []> = {
  [Name in Op]: (step: StepOf<Name>, ...context: Context) => Result;
};

export function applyStepTable<Result, Context extends unknown[]>(
  table: StepTable<Result, Context>,
  step: Step,
  ...context: Context
): Result {
  return (table[step.op] as (step: Step, ...context: Context) => Result)(step, ...context);
}

export const STEP_KINDS: Record<Op, { feature: Feature; direction?: Direction }> = {
  read: { feature: 'load-store', direction: 'read' },
  write: { feature: 'load-store', direction: 'write' },
  readBuffer: { feature: 'buffer', direction: 'read' },
  writeBuffer: { feature: 'buffer', direction: 'write' },
  writeRom: { feature: 'write-rom', direction: 'write' },
  read128: { feature: 'access-128', direction: 'read' },
  write128: { feature: 'access-128', direction: 'write' },
  readBlock: { feature: 'block-copy', direction: 'read' },
  writeBlock: { feature: 'block-copy', direction: 'write' },
  copyFromIo: { feature: 'from-io', direction: 'read' },
  remap: { feature: 'remap' },
  setPages: { feature: 'iommu' },
  setEndian: { feature: 'virtio' },
  takeDirty: { feature: 'dirty' },
  flush: { feature: 'coalesced' },
  save: { feature: 'snapshot' },
  restore: { feature: 'snapshot' },
};

export function isAccess(step: Step): step is AccessStep {
  return 'addr' in step;
}

/** How many bytes an access covers. */
export function lengthOf(step: AccessStep): number {
  if ('size' in step) return step.size;
  if ('length' in step) return step.length;
  return 'data' in step ? step.data.length : 16;
}

export const isWrite = ({ op }: Step): boolean => STEP_KINDS[op].direction === 'write';

/** What a step writes, with a value in this order. Empty if it is no write. */
export function writtenBytes(step: Step, endian: Endian): Bytes {
  if ('data' in step) return step.data;
  return 'value' in step ? bytesOf(step.value, lengthOf(step), endian) : [];
}

/** The region that a step names, if it names one. */
export function regionNamedBy(step: Step): string | undefined {
  if (isAccess(step)) return step.space;
  return 'region' in step ? step.region : undefined;
}
