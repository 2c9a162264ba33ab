import { runByRules } from '../../../../oracles/reference/run.js';
import { pathOf, QEMU_PATHS } from '../../../engines/qemu-paths.js';
import { MODELS } from '../../../engines/rules-engine.js';
import { ADDRESS_SPACE_SIZE, valueOf, type Endian } from '../../../scenario/bytes.js';
import type { StepOutcome } from '../../../scenario/outcome.js';
import {
  ACCESS_SIZES,
  mmioRegion,
  type DeviceSpec,
  type Direction,
  type SizeRule,
} from '../../../scenario/region.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { lengthOf, type AccessStep } from '../../../scenario/step.js';

/** No two alike and none zero, so that a byte from the wrong place shows. */
const CONTENTS = Array.from({ length: 15 }, (_, i) => 0x11 * (i + 1));
const WRITTEN = [0xa1, 0xa2, 0xa3, 0xa4, 0xa5, 0xa6, 0xa7, 0xa8];
/** Calls repeat with the offset modulo the widest access. */
const PERIOD = 8n;
const WIDEST_PORT_ACCESS = 4;

/** How an access reaches a device: from a guest's instruction, or as a buffer, which is how DMA and qtest arrive. */
export const AUDIT_PATHS = ['cpu', 'dma'] as const;
export type AuditPath = (typeof AUDIT_PATHS)[number];

/** A region, as far as the dispatcher cares. */
export interface RegionShape {
  valid: SizeRule;
  impl: SizeRule;
  endianness: Endian | 'native';
  size: bigint;
  /** Those for which it has a callback. */
  directions: Direction[];
  /** It is in the port space, where a guest's instruction goes straight to the dispatcher. */
  ports?: boolean;
}

/** One access, run on the model of its path. */
export interface AccessTrial {
  scenario: Scenario;
  step: AccessStep;
  path: AuditPath;
  /** The name under which `replay` knows that model. */
  engine: string;
  qemu: StepOutcome;
}

export function scenarioOf(
  shape: RegionShape,
  step: AccessStep,
  device: DeviceSpec = { type: 'memory' },
): Scenario {
  const { valid, impl, endianness, size } = shape;
  const init = CONTENTS.slice(0, size < CONTENTS.length ? Number(size) : undefined);
  const region = mmioRegion({ name: 'dev', valid, impl, endianness, size, device, init });
  return { cpuEndian: 'little', root: 'dev', regions: [region], steps: [step] };
}

const outcomeOn = (model: keyof typeof MODELS, scenario: Scenario): StepOutcome =>
  runByRules(MODELS[model].rules, scenario).steps[0] as StepOutcome;

export function tryAccess(shape: RegionShape, step: AccessStep, device?: DeviceSpec): AccessTrial {
  const scenario = scenarioOf(shape, step, device);
  const path = pathOf('cpu', step);
  const engine = QEMU_PATHS[path === 'cpu' && shape.ports ? 'api' : path].model;
  return { scenario, step, path, engine, qemu: outcomeOn(engine, scenario) };
}

/** What the access should have done. */
export const referenceOutcome = ({ scenario }: AccessTrial): StepOutcome => outcomeOn('reference', scenario);

export const isAligned = (step: AccessStep): boolean => step.addr % BigInt(lengthOf(step)) === 0n;

export function accessOn(path: AuditPath, op: Direction, addr: bigint, size: number): AccessStep {
  const data = WRITTEN.slice(0, size);
  if (path === 'cpu')
    return op === 'read' ? { op, addr, size } : { op, addr, size, value: valueOf(data, 'little') };
  return op === 'read' ? { op: 'readBuffer', addr, length: size } : { op: 'writeBuffer', addr, data };
}

/** Simplest first, so that the first one that shows a fault is minimal. */
function* accesses(shape: RegionShape, path: AuditPath, first: bigint, end: bigint): Generator<AccessStep> {
  const sizes = ACCESS_SIZES.filter((size) => !shape.ports || size <= WIDEST_PORT_ACCESS);
  for (const direction of shape.directions)
    for (const size of sizes)
      for (let addr = first; addr < first + PERIOD && addr < shape.size; addr++)
        if (addr + BigInt(size) <= end) yield accessOn(path, direction, addr, size);
}

/** Every kind of access that stays inside the region. */
export function innerAccesses(shape: RegionShape, path: AuditPath): Iterable<AccessStep> {
  return accesses(shape, path, 0n, shape.size);
}

/** Those that start in the region's last bytes. */
export function lastAccesses(shape: RegionShape, path: AuditPath): Iterable<AccessStep> {
  return accesses(shape, path, shape.size > PERIOD ? shape.size - PERIOD : 0n, ADDRESS_SPACE_SIZE);
}
