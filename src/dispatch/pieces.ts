import { highAfter } from './halves.js';
import { packLanes, unpackLanes } from './lanes.js';
import type { AccessState } from './types.js';
import type { WindowCache } from './window-cache.js';

/** A load or store must not allocate, as making a subarray does. */
const LARGEST_ACCESS = 8;

function copy(from: Uint8Array, fromIndex: number, to: Uint8Array, toIndex: number, count: number): void {
  if (count > LARGEST_ACCESS) {
    to.set(count === from.length ? from : from.subarray(fromIndex, fromIndex + count), toIndex);
  } else {
    // All is read before any is written, because the buffer may itself be guest RAM.
    unpackLanes(
      to,
      toIndex,
      count,
      packLanes(from, fromIndex + 4, count - 4),
      packLanes(from, fromIndex, count),
    );
  }
}

/** Moves the first `length` bytes of `buffer` upward, a window or a transaction at a time. */
export function movePieces(
  access: AccessState,
  windows: WindowCache,
  isWrite: boolean,
  startHigh: number,
  startLow: number,
  buffer: Uint8Array,
  length: number,
): void {
  for (let done = 0; done < length;) {
    const low = (startLow + done) | 0;
    const window = windows.find(highAfter(startHigh, startLow, done), low);
    const at = (low - window.start) | 0;
    const offset = (low + window.bias) | 0;
    const { port, bytes } = window;
    let count: number;
    if (port === null) {
      count = Math.min(length - done, window.span - at);
      access.status |= window.error;
      if (bytes !== null && isWrite) copy(buffer, done, bytes, offset, count);
      else if (bytes !== null) copy(bytes, offset, buffer, done, count);
      else if (!isWrite) buffer.fill(0, done, done + count);
    } else {
      count = port.pieceSize(offset, Math.min(length - done, window.reach - at));
      if (isWrite) {
        port.write(
          access,
          window.offsetHigh,
          offset,
          count,
          packLanes(buffer, done + 4, count - 4),
          packLanes(buffer, done, count),
        );
      } else {
        const lanes = port.read(access, window.offsetHigh, offset, count);
        unpackLanes(buffer, done, count, access.high, lanes);
      }
    }
    done += count;
  }
}
