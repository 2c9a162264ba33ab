import { plural } from '../../host/text.js';
import type { PlacedLine } from '../../qemu/board/mtree-dump.js';
import { mapLines } from '../../report/flat-view-text.js';
import { hex } from '../../scenario/bytes.js';
import {
  hasDevice,
  isAccessSize,
  mmioRegion,
  UNSET_RULE,
  type Direction,
  type Region,
} from '../../scenario/region.js';
import { withDevices, type Scenario } from '../../scenario/scenario.js';
import type { AccessStep, Step } from '../../scenario/step.js';
import { qemuNameOf } from '../board/regions.js';
import { present } from '../wording.js';

const MAX_LISTED = 20;
const REFUSED =
  /Invalid (?<op>read|write|access) at addr (?<offset>0x[\da-f]{1,16}), size (?<size>\d{1,2}), region '(?<region>[^']*)', reason: (?<reason>\w+)(?: size \(min:(?<min>\d+) max:(?<max>\d+)\))?/i;
const UNIMPLEMENTED =
  /(?<region>[^\s:]+): unimplemented device (?<op>read|write) +\(size (?<size>\d{1,2}), (?:value \w+, )?offset (?<offset>0x[\da-f]{1,16})/i;

/** An access that `-d guest_errors` or `-d unimp` logged. */
export interface LoggedAccess {
  place: string;
  op: Direction;
  region: string;
  offset: bigint;
  size: number;
  /** Why it failed, as the end of a sentence. */
  why: string;
  /** The sizes that the region takes, if `valid` is what refused it. Zeros if they are not known. */
  valid?: { min: number; max: number };
}

export function parseGuestLogLine({ place, text }: PlacedLine): LoggedAccess | undefined {
  if (!/Invalid \w+ at addr|: unimplemented device/.test(text) || text.length > 2000) return undefined;
  const fields = (REFUSED.exec(text) ?? UNIMPLEMENTED.exec(text))?.groups;
  if (!fields) return undefined;
  const { region = '', offset = '', size, reason, min, max } = fields;
  const op: Direction = fields.op === 'write' ? 'write' : 'read';
  const access = { place, op, region, offset: BigInt(offset), size: Number(size) };
  if (reason === undefined) return { ...access, why: 'reached a device that QEMU does not model' };
  if (region === '(null)') return { ...access, region: 'unassigned memory', why: 'reached nothing' };
  if (reason === 'unaligned')
    return { ...access, why: 'was refused: valid.unaligned is not set', valid: { min: 0, max: 0 } };
  if (min === undefined) return { ...access, why: "was refused by the device's valid.accepts callback" };
  const valid = { min: Number(min), max: Number(max) };
  return { ...access, why: `was refused: valid is ${min}..${max}`, valid };
}

/** Firmware that polls repeats one line without end. */
function distinct(log: readonly LoggedAccess[]): LoggedAccess[] {
  const byKind = new Map<string, LoggedAccess>();
  for (const access of log) {
    const key = [access.op, access.region, access.offset, access.size].join();
    byKind.set(key, byKind.get(key) ?? access);
  }
  return [...byKind.values()];
}

/** A sentence for each access, refusals by `valid` first. */
export function guestLogNotes(log: readonly LoggedAccess[]): string[] {
  const all = distinct(log).sort((a, b) => Number(!a.valid) - Number(!b.valid));
  const sentenceOf = ({ place, op, size, offset, region, why }: LoggedAccess): string =>
    `${place}: a ${op} of ${plural(size, 'byte')} at ${hex(offset)} of ${region} ${why}`;
  const more = all.length > MAX_LISTED && `the log has ${all.length - MAX_LISTED} more such accesses`;
  return present(...all.slice(0, MAX_LISTED).map(sentenceOf), more);
}

/** The accesses that `valid` refused, each in the space of its own region, since the log gives offsets and no addresses. */
export function refusalScenario(log: readonly LoggedAccess[]): Scenario | undefined {
  const refused = distinct(log).filter(
    ({ valid, size, offset }) =>
      valid &&
      isAccessSize(size) &&
      offset < 1n << 63n &&
      [valid.min, valid.max].every((end) => end === 0 || isAccessSize(end)),
  );
  const root = refused[0]?.region;
  if (root === undefined) return undefined;
  const regions = [...new Set(refused.map(({ region }) => region))].map((name): Region => {
    const own = refused.filter(({ region }) => region === name);
    const size = own.reduce(
      (end, { offset }) => (offset + 8n > end ? (offset + 0x1007n) & ~0xfffn : end),
      0n,
    );
    const valid = { ...UNSET_RULE, ...own.find((access) => access.valid?.max)?.valid };
    return mmioRegion({ name, size, valid });
  });
  const steps = refused.map(({ op, region, offset, size }): Step => {
    const where = { addr: offset, size, ...(region !== root && { space: region }) };
    return op === 'read' ? { op, ...where } : { op, ...where, value: 0n };
  });
  return { cpuEndian: 'little', root, regions, steps };
}

/** The same accesses at their addresses, if the map shows just one place for each. */
export function refusalsOnMap(refusals: Scenario, map: Scenario): Scenario | undefined {
  const ranges = mapLines(map);
  const steps = (refusals.steps as AccessStep[]).map(({ space = refusals.root, ...step }) => {
    const [range, ...others] = ranges.filter(
      ({ region, start, last, offset }) =>
        qemuNameOf(region) === space && offset <= step.addr && step.addr - offset <= last - start,
    );
    return range && others.length === 0
      ? { ...step, addr: range.start + step.addr - range.offset }
      : undefined;
  });
  if (!steps.every((step) => step !== undefined)) return undefined;
  const declared = withDevices(map, ({ name }) => {
    const logged = refusals.regions.find((region) => region.name === qemuNameOf(name));
    return logged && hasDevice(logged) ? { valid: logged.valid } : undefined;
  });
  return { ...declared, steps };
}
