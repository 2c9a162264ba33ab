import { gunzipSync, gzipSync } from 'node:zlib';
import { hex } from '../../scenario/bytes.js';
import { messageOf } from '../../scenario/errors.js';
import {
  faultAt,
  MAX_IMAGE_BYTES,
  partOf,
  requireWithinLimit,
  type Image,
  type TakenAsRaw,
} from './image.js';

const MAGIC = 0x27051956;
const HEADER_BYTES = 64;
const AT = { headerCrc: 4, size: 12, load: 16, entry: 20, dataCrc: 24, type: 30, compression: 31 };
const KERNEL = 2;
const GZIP = 1;

/** `zlib.crc32` came only with Node 20.15, but every gzip stream ends with the CRC-32 and the length of its data. */
const crc32 = (bytes: Uint8Array): number => gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();

export const isUImage = (file: Buffer): boolean => file.length >= 4 && file.readUInt32BE(0) === MAGIC;

function unpack(name: string, data: Buffer): Buffer {
  try {
    return gunzipSync(data, { maxOutputLength: MAX_IMAGE_BYTES });
  } catch (error) {
    if (error instanceof RangeError) requireWithinLimit(name, Infinity);
    throw faultAt(name, HEADER_BYTES, `cannot unpack the gzip data: ${messageOf(error)}`);
  }
}

/** A legacy U-Boot image, as `mkimage` makes it. */
export function readUImage(name: string, file: Buffer): Image | TakenAsRaw {
  const header = partOf(name, file, 0n, BigInt(HEADER_BYTES), 'the U-Boot header');
  const checkCrc = (at: number, what: string, bytes: Uint8Array): void => {
    const [stated, actual] = [header.readUInt32BE(at), crc32(bytes)];
    if (stated !== actual)
      throw faultAt(name, at, `bad ${what} checksum: it says ${hex(stated)}, the bytes give ${hex(actual)}`);
  };
  checkCrc(AT.headerCrc, 'header', Buffer.from(header).fill(0, AT.headerCrc, AT.headerCrc + 4));
  const size = BigInt(header.readUInt32BE(AT.size));
  const data = partOf(name, file, BigInt(HEADER_BYTES), size, 'the image data');
  requireWithinLimit(name, size);
  checkCrc(AT.dataCrc, 'data', data);

  const type = header.readUInt8(AT.type);
  if (type !== KERNEL) return { because: `it is a U-Boot image of type ${type}, and not a kernel` };
  const compression = header.readUInt8(AT.compression);
  if (compression > GZIP) return { because: `its compression, ${compression}, is neither none nor gzip` };
  const bytes = compression === GZIP ? unpack(name, data) : data;
  return {
    format: 'U-Boot image',
    segments: [{ addr: BigInt(header.readUInt32BE(AT.load)), bytes }],
    entry: BigInt(header.readUInt32BE(AT.entry)),
  };
}
