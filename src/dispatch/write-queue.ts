import type { AccessState, Attributes } from './types.js';

const CAPACITY = 16;

export interface QueueTarget {
  deliver(
    access: AccessState,
    offsetHigh: number,
    offset: number,
    size: number,
    high: number,
    low: number,
  ): void;
}

/** A coalesced write. It stands in for the access that made it, so its status goes nowhere. */
class QueuedWrite implements AccessState {
  high = 0;
  status = 0;
  attrs: Attributes = {};
  target: QueueTarget | null = null;
  offsetHigh = 0;
  offset = 0;
  size = 0;
  lanesHigh = 0;
  lanesLow = 0;

  fail(): void {
    // Nobody is waiting to hear of it.
  }
}

/** The coalesced writes of one map, oldest first. Entries are reused. */
export class WriteQueue {
  private readonly entries: QueuedWrite[] = [];
  private length = 0;
  private flushing = false;

  /** False if there is no room. */
  offer(
    target: QueueTarget,
    attrs: Attributes,
    offsetHigh: number,
    offset: number,
    size: number,
    high: number,
    low: number,
  ): boolean {
    if (this.length === CAPACITY) return false;
    const entry = (this.entries[this.length++] ??= new QueuedWrite());
    entry.target = target;
    entry.attrs = attrs;
    entry.offsetHigh = offsetHigh;
    entry.offset = offset;
    entry.size = size;
    entry.lanesHigh = high;
    entry.lanesLow = low;
    return true;
  }

  flush(): void {
    // A callback may make an access that flushes.
    if (this.flushing) return;
    this.flushing = true;
    try {
      for (let i = 0; i < this.length; i++) {
        const entry = this.entries[i] as QueuedWrite;
        entry.target?.deliver(
          entry,
          entry.offsetHigh,
          entry.offset,
          entry.size,
          entry.lanesHigh,
          entry.lanesLow,
        );
      }
    } finally {
      this.length = 0;
      this.flushing = false;
    }
  }
}
