import { GlueError } from '../../engines/protocol/module-call.js';
import type {
  OutcomeJson,
  RegionChangeJson,
  ScenarioJson,
  StepJson,
  StepOutcomeJson,
} from '../../engines/protocol/module-contract.js';
import { bytesOf, valueOf, type Endian } from '../../scenario/bytes.js';
import { statusOf, type AccessError } from '../../scenario/outcome.js';
import type { Scenario } from '../../scenario/scenario.js';
import {
  devicesOf,
  mapOf,
  mappedRegion,
  unsigned,
  type DeviceSet,
  type MappedDevice,
  type MappedRegion,
} from './devices.js';

/** RAM or ROM, which your bus keeps itself. It starts as `init`, and as zeros past that. */
export interface MappedMemory extends MappedRegion {
  kind: 'ram' | 'rom';
  init: Uint8Array;
}

/** What to build a bus from. */
export interface BusParts {
  devices: MappedDevice[];
  memories: MappedMemory[];
  /** Those two, and all aliases, containers and reservations, in the scenario's order. */
  regions: MappedRegion[];
  scenario: ScenarioJson;
  /** Call this while a step runs to give it an error status. The default is `decode-error`. */
  fail: (error?: AccessError) => void;
  /** Call this for a scenario that your glue cannot set up. It is then not compared, and is no finding. */
  refuse: (why: string) => never;
}

/** Your dispatcher. It needs `read` and `write` for the feature `load-store`, and the next two for `buffer`. */
export interface BusUnderTest {
  /** A load of 1, 2, 4 or 8 bytes. Values are in the CPU's byte order, and may be signed. */
  read?(address: bigint, size: number): bigint | number;
  write?(address: bigint, size: number, value: bigint): unknown;
  /** Fills `bytes`, which start as zeros. */
  readBuffer?(address: bigint, bytes: Uint8Array): unknown;
  writeBuffer?(address: bigint, bytes: Uint8Array): unknown;
  /**
   * For the features `remap` and `remapper`: a region has changed. `region` is the very object that you were given,
   * with its new values, and `before` has the old ones. RAM and ROM keep their bytes.
   */
  remap?(region: MappedRegion, before: MappedRegion): unknown;
}

/** Builds your bus in a fresh state. */
export type BusBuilder = (parts: BusParts) => BusUnderTest;

export class Refusal extends Error {}

function refuse(why: string): never {
  throw new Refusal(why);
}

/** The argument of a `build` function. `map` is the parsed form of `scenario`. */
export function busParts(
  scenario: ScenarioJson,
  devices: MappedDevice[],
  fail: BusParts['fail'],
  map: Scenario,
): BusParts {
  const deviceNamed = new Map(devices.map((device) => [device.name, device]));
  const regions = map.regions.map((region, order): MappedRegion | MappedMemory => {
    if (region.kind === 'ram' || region.kind === 'rom')
      return { ...mappedRegion(region, order), kind: region.kind, init: Buffer.from(region.init) };
    return deviceNamed.get(region.name) ?? mappedRegion(region, order);
  });
  return { devices, memories: regions.filter((region) => 'init' in region), regions, scenario, fail, refuse };
}

/** A step may ask for the other byte order than the CPU's. */
function inOrder(value: bigint, { size, endian }: { size: number; endian?: Endian }, cpu: Endian): bigint {
  if (endian === undefined || endian === cpu) return value;
  const stray = value - BigInt.asUintN(8 * size, value);
  return stray | valueOf(bytesOf(value, size, cpu), endian);
}

type Result = Pick<StepOutcomeJson, 'value' | 'signed' | 'data'>;

function loaded(given: unknown, step: Extract<StepJson, { op: 'read' }>, cpuEndian: Endian): Result {
  if (given instanceof Promise)
    throw new GlueError('read() gave a promise, and busTarget needs the value itself');
  if (typeof given !== 'bigint' && !Number.isInteger(given))
    throw new TypeError(`a load gave ${String(given)}, which is not an integer`);
  const value = given as bigint | number;
  const cut = unsigned(value, step.size);
  // Only the profile knows how wide a register is.
  const signed = value < 0 && cut >> BigInt(8 * step.size) === 0n;
  return { value: inOrder(cut, step, cpuEndian), signed: signed || undefined };
}

const UNSERVED_KEYS = ['space', 'attrs', 'ignoreStatus', 'via'] as const;

const unserved = (what: string): GlueError =>
  new GlueError(`the listed features allow ${what}, which busTarget cannot hand to a bus; list fewer`);

/** One scenario's run on a bus. */
class BusRun {
  private readonly errors: AccessError[] = [];
  /** Asked for by a remapper, and made when the access ends. */
  private readonly pendingChanges: RegionChangeJson[] = [];
  private readonly takeCalls: DeviceSet['takeCalls'];
  private readonly regions: Map<string, MappedRegion>;
  private readonly bus: BusUnderTest;
  private nextOrder: number;

  constructor(
    build: BusBuilder,
    private readonly scenario: ScenarioJson,
  ) {
    // As a hook of the bus, `fail` may well be handed an address or an Error.
    const fail = (error?: unknown): void =>
      void this.errors.push(error === 'device-error' || error === 'access-error' ? error : 'decode-error');
    const map = mapOf(scenario);
    const { devices, takeCalls } = devicesOf(map, {
      onError: () => fail('device-error'),
      onRemap: (change) => this.pendingChanges.push(change),
    });
    const parts = busParts(scenario, devices, fail, map);
    this.takeCalls = takeCalls;
    this.regions = new Map(parts.regions.map((region) => [region.name, region]));
    this.nextOrder = parts.regions.length;
    this.bus = build(parts);
    if (typeof this.bus !== 'object' || this.bus === null || this.bus instanceof Promise)
      throw new GlueError('the function given to busTarget must return the bus, and not be async');
    const [early] = takeCalls();
    if (early) throw new GlueError(`the device ${early.region} was called while the bus was being built`);
  }

  outcomeOf(step: StepJson): StepOutcomeJson {
    this.errors.length = 0;
    const { value, signed, data } = this.make(step) ?? {};
    for (const change of this.pendingChanges.splice(0)) this.remap(change);
    return { status: statusOf(this.errors), value, signed, data, calls: this.takeCalls() };
  }

  private make(step: StepJson): Result | void {
    const { cpuEndian } = this.scenario;
    if (step.op === 'remap') return this.remap(step);
    const extra = 'addr' in step && UNSERVED_KEYS.find((key) => step[key] !== undefined);
    if (extra) throw unserved(`a step with "${extra}"`);
    if (step.op === 'read')
      return loaded(this.needs('read').read(BigInt(step.addr), step.size), step, cpuEndian);
    if (step.op === 'readBuffer') {
      const bytes = Buffer.alloc(step.length);
      this.needs('readBuffer').readBuffer(BigInt(step.addr), bytes);
      return { data: bytes.toString('hex') };
    }
    if (step.op === 'write')
      this.needs('write').write(BigInt(step.addr), step.size, inOrder(BigInt(step.value), step, cpuEndian));
    else if (step.op === 'writeBuffer')
      this.needs('writeBuffer').writeBuffer(BigInt(step.addr), Buffer.from(step.data, 'hex'));
    else throw unserved(`a "${step.op}" step`);
  }

  private remap(change: RegionChangeJson): void {
    const region = this.regions.get(change.region) as MappedRegion;
    const before = { ...region };
    for (const key of ['offset', 'size', 'targetOffset'] as const)
      if (change[key] !== undefined) region[key] = BigInt(change[key]);
    region.priority = change.priority ?? region.priority;
    region.enabled = change.enabled ?? region.enabled;
    region.readonly = change.readonly ?? region.readonly;
    if (region.offset !== before.offset || region.priority !== before.priority)
      region.order = this.nextOrder++;
    this.needs('remap').remap(region, before);
  }

  private needs<Name extends keyof BusUnderTest>(name: Name): Pick<Required<BusUnderTest>, Name> {
    if (typeof this.bus[name] === 'function') return this.bus as Required<BusUnderTest>;
    throw new GlueError(`the bus has no function "${name}", which one of the listed features needs`);
  }
}

/**
 * Makes a target for `fuzz`, or the `run` of a module, from a function that builds your bus. That function is called
 * for each scenario, and must give a bus in a fresh state. Steps are loads, stores, buffers and remaps.
 * @example
 * export const run = busTarget(({ devices, fail }) => {
 *   const bus = new Bus({ onUnmapped: fail });
 *   for (const device of devices) bus.map(device.offset, device.size, device);
 *   return bus;
 * });
 */
export function busTarget(
  build: BusBuilder,
): ((scenario: ScenarioJson) => OutcomeJson) & { build: BusBuilder } {
  const run = (scenario: ScenarioJson): OutcomeJson => {
    try {
      const busRun = new BusRun(build, scenario);
      const steps: StepOutcomeJson[] = [];
      for (const step of scenario.steps) steps.push(busRun.outcomeOf(step));
      return { steps };
    } catch (error) {
      if (error instanceof Refusal) return { steps: [], refused: error.message };
      throw error;
    }
  };
  // `bench` builds the bus itself, on devices that record nothing.
  return Object.assign(run, { build });
}
