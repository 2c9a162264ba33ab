import { plus, smaller } from '../../scenario/bytes.js';
import { wholeRule } from '../../scenario/profile.js';
import {
  ACCESS_SIZES,
  MASK_NAMES,
  type AcceptRule,
  type DeviceFields,
  type DeviceSpec,
  type DeviceSpecOf,
  type DeviceType,
  type Endianness,
  type Eventfd,
  type Masks,
  type SizeRule,
  type Span,
} from '../../scenario/region.js';
import type { Prng } from './prng.js';
import type { Swarm } from './swarm.js';
import { distinctBytes, randomBits } from './values.js';

const MAX_INIT_BYTES = 64n;

/** Every pair of sizes that a `valid` or `impl` may declare; 0 is unset. */
export const SIZE_RANGES: readonly (readonly [number, number])[] = [0, ...ACCESS_SIZES].flatMap((min) =>
  [0, ...ACCESS_SIZES].filter((max) => max === 0 || max >= min).map((max) => [min, max] as const),
);

export function initialBytes(random: Prng, regionSize: bigint, limit = MAX_INIT_BYTES): number[] {
  return distinctBytes(random, Number(smaller(regionSize, limit)));
}

function drawRule(random: Prng, unaligned: boolean, fixed?: Partial<SizeRule>): SizeRule {
  if (fixed) return wholeRule(fixed);
  const [min, max] = random.pick(SIZE_RANGES);
  return { min, max, unaligned };
}

function withMasks<Spec extends Masks>({ random, features }: Swarm, length: number, spec: Spec): Spec {
  if (!features.has('masks')) return spec;
  for (const name of MASK_NAMES) {
    if (random.chance(0.3)) spec[name] = distinctBytes(random, random.between(1, length));
  }
  return spec;
}

const DEVICES: { [Type in DeviceType]: (swarm: Swarm, length: number) => DeviceSpecOf<Type> } = {
  memory: (swarm, length) => withMasks<DeviceSpecOf<'memory'>>(swarm, length, { type: 'memory' }),
  registers: (swarm, length) =>
    withMasks<DeviceSpecOf<'registers'>>(swarm, length, {
      type: 'registers',
      width: swarm.random.pick(ACCESS_SIZES),
      decode: swarm.random.pick(['exact', 'index'] as const),
    }),
  fifo: () => ({ type: 'fifo' }),
  counter: () => ({ type: 'counter' }),
  mailbox: () => ({ type: 'mailbox' }),
  pair: ({ random }) => ({ type: 'pair', actsOn: random.pick(['low', 'high'] as const) }),
  // Its changes are drawn once the whole map exists.
  remapper: () => ({ type: 'remapper', changes: [] }),
};

const DEVICE_TYPES = Object.keys(DEVICES) as DeviceType[];

function drawDevice(swarm: Swarm, length: number): DeviceSpec {
  const { random, features } = swarm;
  // What a remapper does shows only in the few accesses that both write to it and go on.
  const type =
    features.has('remapper') && random.chance(0.3)
      ? 'remapper'
      : random.pick(DEVICE_TYPES.filter((name) => name === 'memory' || features.has(name)));
  const device: DeviceSpec = DEVICES[type](swarm, length);
  const fixedOrder = swarm.bounds.limits.declaration?.order;
  if (fixedOrder) device.order = fixedOrder;
  else if (features.has('order') && random.chance(0.3))
    device.order = random.pick(['little', 'big'] as const);
  return device;
}

/** Where a span or an eventfd is counted from: in a huge region, often just below a carry or the top. */
function drawBase(random: Prng, regionSize: bigint): bigint {
  if (regionSize <= 1n << 32n || random.chance(0.3)) return 0n;
  return random.chance(0.6) ? (1n << 32n) - 8n : regionSize - MAX_INIT_BYTES;
}

function drawSpan(random: Prng, length: number, base = 0n): Span {
  const offset = random.chance(0.4) ? 0 : random.below(length);
  return {
    offset: plus(base, offset),
    size: BigInt(random.chance(0.4) ? length : random.between(1, length - offset)),
  };
}

export const REQUESTER_IDS = [0, 1, 0x100, 0xffff] as const;

function drawAccepts({ random, features }: Swarm): AcceptRule {
  const rule: AcceptRule = {};
  if (random.chance(0.3)) rule.op = random.pick(['read', 'write'] as const);
  if (random.chance(0.4)) rule.sizes = ACCESS_SIZES.filter(() => random.chance(0.7));
  if (features.has('attrs') && random.chance(0.4)) rule.secure = random.chance(0.5);
  if (features.has('attrs') && random.chance(0.3)) rule.requesterId = random.pick(REQUESTER_IDS);
  return rule;
}

function drawEventfd({ random, bounds }: Swarm, length: number, base: bigint): Eventfd {
  const size = random.pick([0, ...bounds.sizes]);
  const offset = plus(base, random.below(length) & -(size || 1));
  return size > 0 && random.chance(0.6)
    ? { offset, size, value: randomBits(random, size) }
    : { offset, size };
}

/** All that an `mmio` region declares. `impl.unaligned` comes only with `valid.unaligned`. */
export function drawDeviceFields(swarm: Swarm, regionSize: bigint): DeviceFields {
  const { random, features } = swarm;
  const init = initialBytes(random, regionSize);
  const { length } = init;
  const fixed = swarm.bounds.limits.declaration ?? {};
  const valid = drawRule(random, fixed.impl?.unaligned || random.chance(0.55), fixed.valid);
  // A device that is smaller than its smallest access refuses all.
  if (valid.min > length && !fixed.valid && random.chance(0.9)) valid.min = 0;
  const orders: Endianness[] =
    features.has('virtio') && random.chance(0.7)
      ? ['virtio-legacy', 'virtio-legacy', 'virtio-1']
      : ['native', 'little', 'big'];
  const fields: DeviceFields = {
    endianness: fixed.endianness ?? random.pick(orders),
    valid,
    impl: drawRule(random, valid.unaligned && random.chance(0.35), fixed.impl),
    narrowWrite: fixed.narrowWrite ?? (features.has('merge') && random.chance(0.6) ? 'merge' : 'zero'),
    device: drawDevice(swarm, length),
    init,
  };
  // A carry out of the low half is what makes a counter tear.
  if (fields.device.type === 'counter') init.fill(0xff, 1, 15).fill(random.between(0xf8, 0xff), 0, 1);
  if (features.has('accepts') && random.chance(0.5)) fields.valid.accepts = drawAccepts(swarm);
  if (features.has('device-error') && random.chance(0.6)) {
    fields.fails = { ...drawSpan(random, length), op: random.pick([undefined, 'read', 'write'] as const) };
  }
  if (features.has('ioeventfd') && random.chance(0.7))
    fields.eventfds = [0n, drawBase(random, regionSize)].map((base) => drawEventfd(swarm, length, base));
  if (features.has('coalesced') && random.chance(0.6))
    fields.coalesced = [drawSpan(random, length, drawBase(random, regionSize))];
  else if (features.has('coalesced') && random.chance(0.5)) fields.flushesCoalesced = true;
  return fields;
}
