import { highAfter } from './halves.js';
import { reorderHigh, reorderLow, shiftHigh, shiftLow } from './lanes.js';
import { BYTE_PLANS, planIndex, planTable, type Plan, type PlanTable } from './plans.js';
import { ACCESS_ERROR, DECODE_ERROR, type AccessState, type Device, type MmioOptions } from './types.js';

/** The byte orders that a region's `endianness` may refer to. */
export interface ByteOrders {
  readonly cpuBig: boolean;
  guestBig: boolean;
}

/** Turns transactions into one device's calls. Data comes and goes as lanes, the high half in `access.high`. */
export class Port {
  readonly device: Device;
  readonly readCallback: Device['read'];
  readonly writeCallback: Device['write'];
  private readonly merges: boolean;
  private readonly followsGuest: boolean;
  private readonly fixedBig: boolean;

  constructor(
    options: Omit<MmioOptions, 'size'>,
    private readonly orders: ByteOrders,
    protected readonly table: PlanTable = planTable(options.valid, options.impl),
  ) {
    const { device, endianness = 'native', narrowWrite } = options;
    this.device = device;
    // Kept as plain functions: looking a method up among many device classes costs more than the rest of dispatch.
    this.readCallback = device.read;
    this.writeCallback = device.write;
    this.merges = narrowWrite === 'merge';
    this.followsGuest = endianness === 'guest';
    this.fixedBig = endianness === 'native' ? orders.cpuBig : endianness === 'big';
  }

  private isBig(): boolean {
    return this.followsGuest ? this.orders.guestBig : this.fixedBig;
  }

  /** The plans for which a bus may call the device itself, with the guest's value as it is. */
  directPlans(): number {
    return this.isBig() === this.orders.guestBig ? this.table.direct : this.table.direct & BYTE_PLANS;
  }

  /** This port as an access with the `memory` attribute finds it. */
  denied(): Port {
    return new DeniedPort({ device: this.device }, this.orders, this.table);
  }

  /** The size of the next piece of a buffer with `room` bytes to go. */
  pieceSize(offset: number, room: number): number {
    const limit = this.table.pieceLimits[offset & 7] as number;
    return room >= limit ? limit : 1 << (31 - Math.clz32(room));
  }

  /** Lanes above `size` are left undefined. */
  read(access: AccessState, offsetHigh: number, offset: number, size: number): number {
    const plan = this.table.plans[planIndex(size, offset)] as Plan | null;
    if (plan === null) return refuse(access);
    const big = this.isBig();
    let low = 0;
    let high = 0;
    for (let i = 0; i < plan.length; i += 2) {
      const distance = plan[i] as number;
      const callSize = plan[i + 1] as number;
      const callHigh = distance > 0 ? highAfter(offsetHigh, offset, distance) : offsetHigh;
      const value = this.readCallback.call(this.device, (offset + distance) | 0, callSize, access, callHigh);
      const givenLow = reorderLow(access.high, value, callSize, big);
      const givenHigh = reorderHigh(access.high, value, callSize, big);
      low |= shiftLow(givenHigh, givenLow, distance);
      if (size === 8) high |= shiftHigh(givenHigh, givenLow, distance);
    }
    access.high = high;
    return low;
  }

  /** Lanes above `size` must be zero. */
  write(
    access: AccessState,
    offsetHigh: number,
    offset: number,
    size: number,
    high: number,
    low: number,
  ): void {
    const plan = this.table.plans[planIndex(size, offset)] as Plan | null;
    if (plan === null) return void refuse(access);
    const big = this.isBig();
    for (let i = 0; i < plan.length; i += 2) {
      const distance = plan[i] as number;
      const callSize = plan[i + 1] as number;
      const callOffset = (offset + distance) | 0;
      const callHigh = distance > 0 ? highAfter(offsetHigh, offset, distance) : offsetHigh;
      let lanesLow = shiftLow(high, low, 0 - distance);
      let lanesHigh = callSize === 8 ? shiftHigh(high, low, 0 - distance) : 0;
      if (this.merges && (distance < 0 || distance + callSize > size)) {
        const old = this.readCallback.call(this.device, callOffset, callSize, access, callHigh);
        const writtenLow = size >= 4 ? -1 : (1 << (size << 3)) - 1;
        const writtenHigh = size === 8 ? -1 : 0;
        lanesLow |=
          reorderLow(access.high, old, callSize, big) & ~shiftLow(writtenHigh, writtenLow, 0 - distance);
        lanesHigh |=
          reorderHigh(access.high, old, callSize, big) & ~shiftHigh(writtenHigh, writtenLow, 0 - distance);
      }
      access.high = reorderHigh(lanesHigh, lanesLow, callSize, big);
      const value = reorderLow(lanesHigh, lanesLow, callSize, big);
      this.writeCallback.call(this.device, callOffset, callSize, value, access, callHigh);
    }
  }
}

/** Takes the same pieces as the port that it stands for, and refuses them all. */
class DeniedPort extends Port {
  override directPlans(): number {
    return 0;
  }

  override read(access: AccessState): number {
    return refuse(access, ACCESS_ERROR);
  }

  override write(access: AccessState): void {
    refuse(access, ACCESS_ERROR);
  }
}

export function refuse(access: AccessState, error = DECODE_ERROR): number {
  access.status |= error;
  access.high = 0;
  return 0;
}
