export const PAGE_BYTES = 4096n;

/** Contiguous host memory that holds the bytes from `offset` of a region. */
export interface Chunk {
  offset: bigint;
  bytes: Uint8Array;
  view: DataView;
}

function chunkOver(offset: bigint, bytes: Uint8Array): Chunk {
  return { offset, bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) };
}

/** The bytes of RAM or ROM: the embedder's array, or pages made as they are touched. */
export class Storage {
  readonly capacity: bigint;
  /** Offsets of written pages; `null` where they are not tracked. */
  readonly dirtyPages: Set<bigint> | null;
  private readonly whole: Chunk | null;
  private readonly pages = new Map<bigint, Chunk>();

  constructor(bytes: Uint8Array | undefined, dirtyLog: boolean) {
    if (bytes && bytes.length > 2 ** 31)
      throw new RangeError('"bytes" holds at most 2 GiB; use several regions');
    this.capacity = bytes ? BigInt(bytes.length) : 1n << 64n;
    this.dirtyPages = dirtyLog ? new Set() : null;
    this.whole = bytes ? chunkOver(0n, bytes) : null;
  }

  chunkAt(offset: bigint): Chunk {
    if (this.whole) return this.whole;
    const start = offset - (offset % PAGE_BYTES);
    let page = this.pages.get(start);
    if (!page) this.pages.set(start, (page = chunkOver(start, new Uint8Array(Number(PAGE_BYTES)))));
    return page;
  }

  load(offset: bigint, source: ArrayLike<number>): void {
    if (offset < 0n || offset + BigInt(source.length) > this.capacity)
      throw new RangeError('the bytes do not fit in the region');
    for (let done = 0; done < source.length;) {
      const at = offset + BigInt(done);
      const { offset: start, bytes } = this.chunkAt(at);
      for (let i = Number(at - start); i < bytes.length && done < source.length; i++)
        bytes[i] = source[done++] as number;
    }
  }
}
