import { bytesOf, plus, slice, valueOf, zeros, type Bytes, type Endian } from '../../src/scenario/bytes.js';
import type { StepResult } from '../../src/scenario/outcome.js';
import type { Direction } from '../../src/scenario/region.js';
import type { AccessFields, Half, StepOf, StepTable } from '../../src/scenario/step.js';
import { Access } from './access.js';
import type { Machine } from './machine.js';
import { misalignment } from './reference-rules.js';
import { flushCoalesced } from './transaction.js';

/** A part of a step that is a load or store of its own. */
interface Unit {
  start: number;
  size: number;
}

function inUnits(machine: Machine, op: Direction, step: AccessFields, bytes: Bytes, units: Unit[]): Bytes {
  const access = new Access(machine, op, step);
  const result = zeros(bytes.length);
  for (const { start, size } of units) {
    const part = access.single(plus(step.addr, start), slice(bytes, start, size));
    for (let i = 0; i < size; i++) result[start + i] = part[i] as number;
  }
  return result;
}

/** The low half of a value lies at the lower address only in little-endian order. */
function halves(first: Half, endian: Endian): Unit[] {
  const upward = (first === 'low') === (endian === 'little');
  return (upward ? [0, 8] : [8, 0]).map((start) => ({ start, size: 8 }));
}

function upward(length: number, sizeAt: (start: number) => number): Unit[] {
  const units: Unit[] = [];
  for (let start = 0; start < length; start += sizeAt(start)) units.push({ start, size: sizeAt(start) });
  return units;
}

function fromIoUnits({ addr, length, shape }: StepOf<'copyFromIo'>): Unit[] {
  const sizes = shape === 'arm64' ? [8] : [4, 2];
  const fits = (size: number, start: number): boolean =>
    size <= length - start && misalignment(plus(addr, start), size) === 0;
  return upward(length, (start) => sizes.find((size) => fits(size, start)) ?? 1);
}

/** What each kind of step does. */
export const STEPS: StepTable<StepResult, [Machine]> = {
  read(step, machine) {
    const bytes = new Access(machine, 'read', step).single(step.addr, zeros(step.size));
    return { value: valueOf(bytes, step.endian ?? machine.guestEndian) };
  },
  write(step, machine) {
    const bytes = bytesOf(step.value, step.size, step.endian ?? machine.guestEndian);
    new Access(machine, 'write', step).single(step.addr, bytes);
  },
  readBuffer: (step, machine) => ({
    data: new Access(machine, 'read', step).buffer(step.addr, zeros(step.length)),
  }),
  writeBuffer: (step, machine) => void new Access(machine, 'write', step).buffer(step.addr, step.data),
  writeRom: (step, machine) => new Access(machine, 'write', step).rom(step.addr, step.data),

  read128(step, machine) {
    const endian = step.endian ?? machine.guestEndian;
    return { value: valueOf(inUnits(machine, 'read', step, zeros(16), halves(step.first, endian)), endian) };
  },
  write128(step, machine) {
    const endian = step.endian ?? machine.guestEndian;
    inUnits(machine, 'write', step, bytesOf(step.value, 16, endian), halves(step.first, endian));
  },
  readBlock: (step, machine) => ({
    data: inUnits(
      machine,
      'read',
      step,
      zeros(step.length),
      upward(step.length, () => step.unit),
    ),
  }),
  writeBlock: (step, machine) =>
    void inUnits(
      machine,
      'write',
      step,
      step.data,
      upward(step.data.length, () => step.unit),
    ),
  copyFromIo: (step, machine) => ({
    data: inUnits(machine, 'read', step, zeros(step.length), fromIoUnits(step)),
  }),

  remap(step, machine) {
    flushCoalesced(machine);
    machine.endAccess();
    machine.tree.change(step);
  },
  setPages({ region, pages }, { tree }) {
    const node = tree.node(region);
    if (node.region.kind === 'iommu') node.declare({ ...node.region, pages });
  },
  setEndian: ({ endian }, machine) => void (machine.guestEndian = endian),
  takeDirty: ({ region }, machine) => ({ pages: machine.takeDirtyPages(region) }),
  flush(_step, machine) {
    flushCoalesced(machine);
    machine.endAccess();
  },
};
