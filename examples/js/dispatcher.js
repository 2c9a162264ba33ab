// A dispatcher as a module:  mmiofuzz run --target module:examples/js/dispatcher.js
//
// It splits accesses in another way than the reference does: always into the smallest calls that the device takes.
// That is legal, so it raises no alarm without --strict. Set EXAMPLE_BUG=1 to switch a bug on.
import { Buffer } from 'node:buffer';

const BUG = process.env.EXAMPLE_BUG === '1';

/** @type {import('mmiofuzz').EngineModule['features']} */
export const features = ['load-store', 'buffer', 'fifo', 'merge'];

const inOrder = (bytes, endian) => (endian === 'big' ? bytes : Buffer.from(bytes).reverse());
const toValue = (bytes, endian) => BigInt(`0x${inOrder(bytes, endian).toString('hex')}`);
const toBytes = (value, size, endian) =>
  inOrder(Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex'), endian);

// The dispatcher. A device has read(offset, size) and write(offset, size, value); `bytes` is filled in or written out.

function transact(device, op, offset, bytes) {
  const { valid, impl, endian } = device;
  const { length } = bytes;
  if (length < valid.min || length > (valid.max || 8) || (!valid.unaligned && offset % length !== 0))
    return false;

  const size = impl.min || 1;
  const first = impl.unaligned && length >= size ? offset : offset - (offset % size);
  for (let at = first; at < offset + length; at += size) {
    // The part of the access that this call holds, and the lane at which it begins there.
    const part = bytes.subarray(Math.max(at - offset, 0), at + size - offset);
    const lane = BUG ? 0 : Math.max(offset - at, 0);
    const mustRead = op === 'read' || (device.merges && part.length < size);
    const lanes = mustRead ? toBytes(device.read(at, size), size, endian) : Buffer.alloc(size);
    if (op === 'read') {
      lanes.copy(part, 0, lane);
    } else {
      part.copy(lanes, lane);
      device.write(at, size, toValue(lanes, endian));
    }
  }
  return true;
}

function transfer(device, op, offset, bytes) {
  const { valid } = device;
  let ok = true;
  for (let done = 0, size; done < bytes.length; done += size) {
    size = valid.max || Math.max(4, valid.min);
    while (size > bytes.length - done || (!valid.unaligned && (offset + done) % size !== 0)) size /= 2;
    ok = transact(device, op, offset + done, bytes.subarray(done, done + size)) && ok;
  }
  return ok;
}

// The glue: a device that records its calls, and the steps. Without the feature "tree" there is only one region.

function recordingDevice(region, cpuEndian, calls) {
  const endian = region.endianness === 'native' ? cpuEndian : region.endianness;
  const isFifo = region.device.type === 'fifo';
  const stored = [...Buffer.from(region.init, 'hex')];
  return {
    valid: region.valid,
    impl: region.impl,
    merges: region.narrowWrite === 'merge',
    endian,
    read(offset, size) {
      const bytes = Array.from(
        { length: size },
        (_, i) => (isFifo ? stored.shift() : stored[offset + i]) ?? 0,
      );
      const value = toValue(Buffer.from(bytes), endian);
      calls.push({ region: region.name, op: 'read', offset, size, value });
      return value;
    },
    write(offset, size, value) {
      calls.push({ region: region.name, op: 'write', offset, size, value });
      toBytes(value, size, endian).forEach((byte, i) => {
        if (isFifo) stored.push(byte);
        else if (offset + i < Number(region.size)) stored[offset + i] = byte;
      });
    },
  };
}

function runStep(device, step, endian) {
  const offset = Number(step.addr);
  const status = (ok) => (ok ? 'ok' : 'decode-error');
  if (step.op === 'write')
    return {
      status: status(transact(device, 'write', offset, toBytes(BigInt(step.value), step.size, endian))),
    };
  if (step.op === 'writeBuffer')
    return { status: status(transfer(device, 'write', offset, Buffer.from(step.data, 'hex'))) };
  const bytes = Buffer.alloc(step.size ?? step.length);
  return step.op === 'read'
    ? { status: status(transact(device, 'read', offset, bytes)), value: toValue(bytes, endian) }
    : { status: status(transfer(device, 'read', offset, bytes)), data: bytes.toString('hex') };
}

/** @type {import('mmiofuzz').EngineModule['run']} */
export function run({ regions, steps, cpuEndian }) {
  const calls = [];
  const device = recordingDevice(regions[0], cpuEndian, calls);
  return {
    steps: steps.map((step) => ({
      ...runStep(device, step, step.endian ?? cpuEndian),
      calls: calls.splice(0),
    })),
  };
}
