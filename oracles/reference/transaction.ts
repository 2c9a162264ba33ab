import { bytesOf, valueOf, type Bytes } from '../../src/scenario/bytes.js';
import type { AcceptRule, DeviceRegion, Eventfd } from '../../src/scenario/region.js';
import type { Machine, Piece } from './machine.js';
import type { Callbacks } from './rules.js';

const COALESCED_CAPACITY = 16;

/** Takes a piece to its device. Gives the bytes of a read that reached the callbacks. */
export function transact(machine: Machine, piece: Piece): Bytes | undefined {
  const region = piece.place.region as DeviceRegion;
  if (isCoalesced(region, piece) && machine.coalescedWrites.length < COALESCED_CAPACITY) {
    machine.coalescedWrites.push(piece);
    return undefined;
  }
  if (region.flushesCoalesced || region.coalesced?.length) flushCoalesced(machine);
  return deliver(machine, piece);
}

/** Delivers the queued writes in order. Whoever made them has moved on, so their errors are lost. */
export function flushCoalesced(machine: Machine): void {
  const { errors } = machine;
  machine.errors = [];
  for (const piece of machine.coalescedWrites.splice(0)) deliver(machine, piece);
  machine.errors = errors;
}

function deliver(machine: Machine, piece: Piece): Bytes | undefined {
  const { op, bytes, attrs } = piece;
  const { offset } = piece.place;
  const region = piece.place.region as DeviceRegion;
  const device = machine.device(region);

  if (!isAccepted(region.valid.accepts, piece) || machine.rules.refuses(region, offset, bytes.length)) {
    machine.errors.push('decode-error');
    return undefined;
  }
  if (op === 'write' && region.eventfds?.some((eventfd) => matchesEventfd(machine, eventfd, piece))) {
    device.signal(offset, bytes.length);
    return undefined;
  }

  const order = machine.orderOf(region);
  const callbacks: Callbacks = {
    read(at, size) {
      const value = device.read(at, size, attrs);
      if (value === undefined) machine.errors.push('device-error');
      return bytesOf(value ?? 0n, size, order);
    },
    write(at, lanes) {
      if (!device.write(at, lanes.length, valueOf(lanes, order), attrs)) machine.errors.push('device-error');
    },
  };
  machine.observer?.transaction(piece, order);
  if (op === 'read') return machine.rules.read(region, offset, bytes.length, callbacks);
  machine.rules.write(region, offset, bytes, callbacks);
  return undefined;
}

function isCoalesced({ coalesced }: DeviceRegion, { op, place, bytes }: Piece): boolean {
  if (op !== 'write' || !coalesced) return false;
  const end = place.offset + BigInt(bytes.length);
  return coalesced.some(({ offset, size }) => place.offset >= offset && end <= offset + size);
}

function isAccepted(rule: AcceptRule | undefined, { op, bytes, attrs }: Piece): boolean {
  return (
    rule === undefined ||
    ((rule.op === undefined || rule.op === op) &&
      (rule.secure === undefined || rule.secure === (attrs?.secure ?? false)) &&
      (rule.requesterId === undefined || rule.requesterId === (attrs?.requesterId ?? 0)) &&
      (rule.sizes === undefined || rule.sizes.includes(bytes.length)))
  );
}

function matchesEventfd(
  machine: Machine,
  { offset, size, value }: Eventfd,
  { place, bytes }: Piece,
): boolean {
  return (
    offset === place.offset &&
    (size === 0 || size === bytes.length) &&
    (value === undefined || value === valueOf(bytes, machine.cpuEndian))
  );
}
