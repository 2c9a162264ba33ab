import { callFault, type CallFault } from '../../fuzz/compare/legality.js';
import { ADDRESS_SPACE_SIZE } from '../../scenario/bytes.js';
import { InputError } from '../../scenario/errors.js';
import type { Direction, SizeRule } from '../../scenario/region.js';
import { unknownWord } from '../../scenario/suggest.js';
import type { PlacedLine } from '../../qemu/board/mtree-dump.js';

const EVENT = /memory_region_ops_(read|write)(?= cpu| mr|$)/;
/** Each is looked for by itself, because people put remarks between them and after them. */
const FIELDS = [
  ...['mr', 'addr', 'value'].map((name) => new RegExp(`\\b${name} +(?:0x)?([0-9a-f]{1,16})\\b`, 'i')),
  /\bsize +(\d{1,3})\b/,
  /\bname +'([^']*)'/,
];

/** One callback from a `memory_region_ops_*` trace. */
export interface LoggedCall {
  place: string;
  op: Direction;
  /** The region's name, or the pointer to it in a log from before QEMU 6.1. */
  region: string;
  /** The region's own place plus the offset. */
  addr: bigint;
  size: number;
  value: bigint;
}

/** Nothing for a line that is not such an event. Whatever comes before the event's name is a prefix. */
export function parseTraceLine({ place, text }: PlacedLine): LoggedCall | undefined {
  const event = EVENT.exec(text);
  if (!event || (event.index + event[0].length === text.length && /\s/.test(text.trim()))) return undefined;
  const rest = text.slice(event.index);
  const [mr, addr, value, size, name] = FIELDS.map((field) => field.exec(rest)?.[1]);
  if (!mr || !addr || !value || !size || (name === undefined && / name( '|$)/.test(rest)))
    throw new InputError(
      `${place}: expected "${event[0]} cpu N mr P addr A value V size N name 'NAME'"; is the line cut short?`,
    );
  const [op, region] = [event[1] as Direction, name ?? `0x${mr}`];
  return { place, op, region, addr: BigInt(`0x${addr}`), size: Number(size), value: BigInt(`0x${value}`) };
}

interface TraceQuestion {
  impl: SizeRule;
  region?: string;
  /** Where the region lies. Several may have its name. Where none is known it is taken to be aligned and endless. */
  extentsOf(region: string): { base: bigint; size: bigint }[];
}

export interface TraceVerdict {
  region: string;
  checked: number;
  illegal: (LoggedCall & { fault: CallFault })[];
  /** Whether the region's place was known. */
  placed: boolean;
}

/** Checks the callbacks of one region against its `impl`. */
export function checkTrace(calls: readonly LoggedCall[], question: TraceQuestion): TraceVerdict {
  const names = [...new Set(calls.map(({ region }) => region))];
  if (question.region === undefined && names.length > 1)
    throw new InputError(
      `the trace has ${names.length} regions; choose one with --region: ${names.slice(0, 20).join(', ')}`,
    );
  const region = question.region ?? names[0] ?? '';
  if (!names.includes(region))
    throw new InputError(`--region: ${unknownWord('region', region, names.slice(0, 20))}`);
  const extents = question.extentsOf(region).toSorted((a, b) => Number(b.base - a.base));
  const own = calls.filter((call) => call.region === region);
  const illegal = own.flatMap((call) => {
    const extent = extents.find(({ base }) => base <= call.addr);
    if (!extent && extents.length > 0)
      throw new InputError(`${call.place}: this call lies below the start of ${region}`);
    const { base, size } = extent ?? { base: 0n, size: ADDRESS_SPACE_SIZE };
    const fault = callFault({ offset: call.addr - base, size: call.size }, { impl: question.impl, size });
    return fault ? [{ ...call, fault }] : [];
  });
  return { region, checked: own.length, illegal, placed: extents.length > 0 };
}
