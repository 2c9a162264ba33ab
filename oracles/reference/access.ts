import { plus, slice, zeros, type Bytes } from '../../src/scenario/bytes.js';
import type { DeviceRegion, Direction, Region } from '../../src/scenario/region.js';
import type { AccessFields, Attrs } from '../../src/scenario/step.js';
import { locate, type Place } from './locate.js';
import type { Machine, Piece } from './machine.js';
import type { RegionNode } from './region-tree.js';
import { transact } from './transaction.js';

/**
 * Section 3 of docs/semantics.md: how one step's bytes are cut into pieces, and what becomes of each.
 * A read is given zeros, and every method returns the bytes as they end up.
 */
export class Access {
  private readonly root: RegionNode;
  private readonly attrs: Attrs | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly op: Direction,
    { space, attrs }: AccessFields,
  ) {
    this.root = space === undefined ? machine.root : machine.tree.node(space);
    this.attrs = attrs;
  }

  /** A CPU load or store: one piece if it fits in the run. */
  single(addr: bigint, bytes: Bytes): Bytes {
    const place = this.locate(addr);
    if (this.run(addr, place, bytes.length) === bytes.length) {
      const result = this.piece(addr, place, bytes);
      this.machine.endAccess();
      return result;
    }
    if (this.machine.rules.splitsAt(place)) return this.buffer(addr, bytes);
    this.machine.errors.push('decode-error');
    return bytes;
  }

  /** DMA: upward in pieces. An error does not stop the later ones. */
  buffer(start: bigint, bytes: Bytes): Bytes {
    const { rules } = this.machine;
    const result = zeros(bytes.length);
    for (let done = 0; done < bytes.length;) {
      const left = bytes.length - done;
      const addr = plus(start, done);
      const place = this.locate(addr);
      const length =
        place.kind === 'device'
          ? rules.devicePiece(place.region as DeviceRegion, place.offset, this.run(addr, place, left))
          : rules.otherPiece(place, this.op === 'write', left, (limit) => this.run(addr, place, limit));
      const part = this.piece(addr, place, slice(bytes, done, length));
      for (let i = 0; i < length; i++) result[done++] = part[i] as number;
    }
    this.machine.endAccess();
    return result;
  }

  /** A loader's write: it changes all storage, read-only or not, and passes over everything else. */
  rom(start: bigint, bytes: Bytes): void {
    for (let done = 0; done < bytes.length;) {
      const addr = plus(start, done);
      const place = this.locate(addr);
      const { kind, region, offset } = place;
      const part = slice(bytes, done, this.machine.rules.loaderPiece(place, bytes.length - done));
      this.machine.observer?.piece({ op: 'write', addr, place, bytes: part, attrs: this.attrs });
      if (kind === 'storage' || (region?.kind === 'rom-device' && region.romMode)) {
        this.machine.store(region as Region, offset, part);
      }
      done += part.length;
    }
  }

  private locate(addr: bigint): Place {
    return locate(this.machine.tree, this.root, addr, this.op);
  }

  private run(addr: bigint, first: Place, limit: number): number {
    if (first.kind === 'device') {
      const inRegion = this.machine.rules.deviceRun(first.region as DeviceRegion, first.offset);
      return Math.min(limit, inRegion, first.pageBytesLeft);
    }
    let length = 1;
    for (; length < limit; length++) {
      const next = this.locate(plus(addr, length));
      if (next.region !== first.region) break;
      if (first.region && (next.offset !== plus(first.offset, length) || next.readonly !== first.readonly))
        break;
    }
    return length;
  }

  private piece(addr: bigint, place: Place, bytes: Bytes): Bytes {
    const { machine, op, attrs } = this;
    const piece: Piece = { op, addr, place, bytes, attrs };
    machine.observer?.piece(piece);
    const { kind, region, offset } = place;

    if (attrs?.memory && region?.kind !== 'ram' && region?.kind !== 'rom')
      machine.errors.push('access-error');
    else if (kind === 'unassigned') machine.errors.push('decode-error');
    else if (kind === 'device') return transact(machine, piece) ?? bytes;
    else if (op === 'read') return machine.load(region as Region, offset, bytes.length);
    else {
      const fate = machine.rules.storageWrite(place);
      if (fate === 'store') machine.store(region as Region, offset, bytes);
      if (fate === 'fail') machine.errors.push('decode-error');
    }
    return bytes;
  }
}
