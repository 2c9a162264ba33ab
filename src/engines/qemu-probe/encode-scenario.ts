import type { Endian } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import type { Scenario } from '../../scenario/scenario.js';
import { applyStepTable, isWrite, lengthOf, writtenBytes } from '../../scenario/step.js';
import type { AccessStep, Step, StepOf, StepTable } from '../../scenario/step.js';
import { MapEncoder } from './encode-map.js';
import { REQUESTS, type WireWriter } from './wire.js';

// These numbers are those of probe/steps.c.
const KINDS = {
  units: 0,
  buffer: 1,
  writeRom: 2,
  cachedUnit: 3,
  cachedBuffer: 4,
  mappedBuffer: 5,
  remap: 6,
  setPages: 7,
  takeDirty: 8,
};
const BUFFER_KINDS = { direct: KINDS.buffer, cache: KINDS.cachedBuffer, map: KINDS.mappedBuffer };
const FLAGS = { writes: 1, ignoresStatus: 2, unspecified: 4, secure: 8, memory: 16 };

/** One load or store of a step. */
type Unit = readonly [start: number, size: number];

function unitsOf(length: number, sizeAt: (start: number) => number): Unit[] {
  const units: Unit[] = [];
  for (let start = 0; start < length; start += sizeAt(start)) units.push([start, sizeAt(start)]);
  return units;
}

const blockUnits = (step: StepOf<'readBlock' | 'writeBlock'>): Unit[] =>
  unitsOf(lengthOf(step), () => step.unit);

function fromIoUnits({ addr, length, shape }: StepOf<'copyFromIo'>): Unit[] {
  const phase = Number(addr % 8n);
  const wideSizes = shape === 'arm64' ? [8] : [4, 2];
  return unitsOf(
    length,
    (start) => wideSizes.find((size) => (phase + start) % size === 0 && start + size <= length) ?? 1,
  );
}

class StepEncoder {
  constructor(
    readonly out: WireWriter,
    readonly map: MapEncoder,
    private readonly scenario: Scenario,
  ) {}

  access(kind: number, step: AccessStep & { endian?: Endian }): void {
    const { out } = this;
    const { addr, space, attrs, ignoreStatus, endian, via, cacheOffset = 0 } = step;
    out.u8(kind);
    out.u8(
      (isWrite(step) ? FLAGS.writes : 0) |
        (ignoreStatus ? FLAGS.ignoresStatus : 0) |
        (ignoreStatus && !attrs ? FLAGS.unspecified : 0) |
        (attrs?.secure ? FLAGS.secure : 0) |
        (attrs?.memory ? FLAGS.memory : 0),
    );
    out.u16(attrs?.requesterId ?? 0);
    this.map.order(endian);
    this.map.space(space);
    out.u64(addr);
    if (isWrite(step)) out.bytes(writtenBytes(step, this.endianOf(step)));
    else out.u32(lengthOf(step));
    if (via === 'cache') out.u32(cacheOffset);
  }

  buffer(step: AccessStep): void {
    if (step.via === 'peek') throw new InputError('QEMU is never sent a peek');
    this.access(BUFFER_KINDS[step.via ?? 'direct'], step);
  }

  single(step: StepOf<'read' | 'write'>): void {
    if (step.via === 'cache') this.access(KINDS.cachedUnit, step);
    else this.units(step, [[0, step.size]]);
  }

  units(step: AccessStep, units: readonly Unit[]): void {
    const { out } = this;
    this.access(KINDS.units, step);
    out.u32(units.length);
    for (const unit of units) {
      out.u32(unit[0]);
      out.u8(unit[1]);
    }
  }

  halves(step: StepOf<'read128' | 'write128'>): void {
    const upward = unitsOf(16, () => 8);
    const lowComesFirst = this.endianOf(step) === 'little';
    this.units(step, lowComesFirst === (step.first === 'low') ? upward : upward.reverse());
  }

  private endianOf({ endian }: { endian?: Endian }): Endian {
    return endian ?? this.scenario.cpuEndian;
  }
}

function unreachable({ op }: Step): never {
  throw new InputError(`QEMU has nothing that does a "${op}" step`);
}

const STEPS: StepTable<void, [StepEncoder]> = {
  read: (step, to) => to.single(step),
  write: (step, to) => to.single(step),
  readBuffer: (step, to) => to.buffer(step),
  writeBuffer: (step, to) => to.buffer(step),
  writeRom: (step, to) => to.access(KINDS.writeRom, step),
  read128: (step, to) => to.halves(step),
  write128: (step, to) => to.halves(step),
  readBlock: (step, to) => to.units(step, blockUnits(step)),
  writeBlock: (step, to) => to.units(step, blockUnits(step)),
  copyFromIo: (step, to) => to.units(step, fromIoUnits(step)),
  remap(step, { out, map }) {
    out.u8(KINDS.remap);
    map.change(step);
  },
  setPages({ region, pages }, { out, map }) {
    out.u8(KINDS.setPages);
    map.name(region);
    map.pages(pages);
  },
  takeDirty({ region }, { out, map }) {
    out.u8(KINDS.takeDirty);
    map.name(region);
  },
  setEndian: unreachable,
  flush: unreachable,
  save: unreachable,
  restore: unreachable,
};

/** Writes a scenario as one request. `targetEndian` is the order of the binary's own target. */
export function encodeScenario(out: WireWriter, scenario: Scenario, targetEndian: Endian): void {
  const map = new MapEncoder(out, scenario, targetEndian);
  const steps = new StepEncoder(out, map, scenario);
  out.request(REQUESTS.scenario, () => {
    map.map();
    out.list(scenario.steps, (step) => applyStepTable(STEPS, step, steps));
  });
}
