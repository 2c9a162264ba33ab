// Learns a region's registers from the outside: which sizes and offsets answer, which bits stick, and which writes
// change other registers.
import type { LiveBoard } from '../../../qemu/board/live-board.js';
import type { ScriptOptions } from '../../../qemu/board/run-script.js';
import type { QtestReply, TracedCall } from '../../../qemu/qtest-reply.js';
import { hex, type Endian } from '../../../scenario/bytes.js';
import { accessIn, commandOf, onesOf, sizesIn } from '../access.js';
import { accessAt, isInside, type Region, type Span } from './regions.js';
import { sweep, type Swept } from './sweep.js';

/** Up to here every register is read and written. */
export const DENSE_BYTES = 0x1000;
/** Many devices keep their identification at the top, and further banks at powers of two. */
const SAMPLE_BYTES = 0x40;
const MAX_SPANS = 16;
/** Up to here a region is read in bulk, to find the registers that hold something. */
const SEARCHED_BYTES = 0x40000;
const PAGE_BYTES = 0x1000;
const MAX_FOUND_REGISTERS = 256;
/** A command register may read as zero and keep nothing, so the first ones are listed whatever they do. */
const FIRST_REGISTERS = 32;
const EFFECTS = { writers: 64, watched: 24 };
/** A port range of up to this size is taken to hold bytes, as a UART's or a timer's does. */
const FEW_PORTS = 16;

export interface Register {
  offset: number;
  /** What it reads as after the start. */
  initial: bigint;
  /** The bits that keep what is written. */
  sticky: bigint;
  /** It holds something, or a write to it shows somewhere. */
  live: boolean;
  /** The offsets of the other registers that a write to it changes. */
  affects: number[];
}

/** An access that QEMU did not survive. */
export interface FatalAccess {
  offset: number;
  size: number;
  value?: bigint;
}

/** What is known of the regions of one kind. The first instance was surveyed, and stands for the others. */
export interface RegionKind {
  instances: Region[];
  /** The byte order of qtest's values. */
  endian: Endian;
  /** The size of a register. */
  width: number;
  /** The sizes that QEMU survives, and that two builds do not dispute. */
  sizes: number[];
  /** The sizes that one of two builds refuses or dies of, and the other answers. */
  disputedSizes: number[];
  /** The sizes that two builds both answer, but with other calls, as after a change of `impl`. */
  recutSizes: number[];
  /** The live registers, their neighbours, and the first few. */
  registers: Register[];
  /** The offsets of the registers that read differently from one start to the next. */
  noisy: number[];
  fatal: FatalAccess[];
  /** It died so often, or hung, that some offsets were not tried. */
  fragile: boolean;
  /** The parts at which the other build has another region, or none. */
  moved: Span[];
}

export interface SurveyBoards {
  board: LiveBoard;
  /** The same build, with other random numbers. */
  twin?: LiveBoard;
  /** The build that it is to be compared with. */
  other?: LiveBoard;
  writes: boolean;
  /** Whether the log shows refusals and callbacks. */
  trace: boolean;
  timeoutMs: number;
}

const valueOf = (reply?: QtestReply): bigint => BigInt(reply?.text || 0);

/** The offsets that are tried whatever they hold: all in the first `denseBytes`, and samples of the rest. */
export function usualOffsets({ spans }: Region, width: number, denseBytes = DENSE_BYTES): number[] {
  const offsets = spans.slice(0, MAX_SPANS).flatMap(({ offset, length }, index) => {
    // What overlays leave of a large window is many spans of the same thing.
    const dense = index === 0 || offset < denseBytes ? denseBytes : SAMPLE_BYTES;
    const samples = [length - SAMPLE_BYTES];
    for (let at = dense; at < length; at *= 2) samples.push(at);
    const parts = [[0, dense], ...samples.map((at) => [Math.max(at, 0), at + SAMPLE_BYTES])];
    return parts.flatMap(([from = 0, to = 0]) => {
      const first = Math.ceil((offset + from) / width) * width;
      const count = Math.floor((offset + Math.min(to, length) - first) / width);
      return Array.from({ length: Math.max(count, 0) }, (_, i) => first + i * width);
    });
  });
  return [...new Set(offsets)].sort((a, b) => a - b);
}

class RegisterSurvey {
  private readonly kind: RegionKind;
  private readonly region: Region;
  private readonly options: ScriptOptions;

  constructor(
    private readonly boards: SurveyBoards,
    instances: Region[],
  ) {
    this.region = instances[0] as Region;
    this.options = { timeoutMs: boards.timeoutMs };
    const sizes = { sizes: [], disputedSizes: [], recutSizes: [] };
    const nothing = { registers: [], noisy: [], fatal: [], moved: [] };
    this.kind = { instances, endian: 'little', width: 4, fragile: false, ...sizes, ...nothing };
  }

  async run(): Promise<RegionKind> {
    this.kind.endian = (await this.boards.board.facts()).endian;
    await this.learnSizes();
    const offsets = new Set([...usualOffsets(this.region, this.kind.width), ...(await this.search())]);
    const answering = await this.read([...offsets].sort((a, b) => a - b));
    if (this.boards.writes) await this.write(answering);
    this.kind.registers = answering.filter(
      (_, i) => i < FIRST_REGISTERS || [i - 1, i, i + 1].some((near) => answering[near]?.live),
    );
    if (this.boards.writes) await this.learnEffects();
    return this.kind;
  }

  private command(offset: number, value?: bigint, size = this.kind.width): string {
    return commandOf(accessAt(this.region, offset, size, value));
  }

  /** Sweeps the surveyed board, and notes what it died of. */
  private async sweep(items: string[][], options = this.options): Promise<Swept> {
    const swept = await sweep(this.boards.board, this.region, items, options);
    this.kind.fragile ||= swept.cutShort;
    for (const { item, command } of swept.deaths) {
      const { address, size, value } = accessIn(items[item]?.[command] ?? '') ?? {};
      if (address === undefined || size === undefined) continue;
      this.kind.fatal.push({ offset: Number(BigInt.asUintN(64, address - this.region.base)), size, value });
    }
    return swept;
  }

  private async learnSizes(): Promise<void> {
    const { region, kind, boards } = this;
    const { offset, length } = region.spans[0] as Span;
    const startFor = (size: number): number => Math.ceil(offset / size) * size;
    const sizes = sizesIn(region.space).filter((size) => isInside(region, startFor(size), size));
    const items = sizes.map((size) => [this.command(startFor(size), undefined, size)]);
    const options = { ...this.options, trace: boards.trace };
    const [own, others] = await Promise.all([
      this.sweep(items, options),
      boards.other && sweep(boards.other, region, items, options),
    ]);
    const replyOf = ({ replies }: Swept, size: number): QtestReply | undefined =>
      replies[sizes.indexOf(size)]?.[0];
    const fateOf = (swept: Swept, size: number): 'fatal' | 'refused' | 'answered' => {
      const reply = replyOf(swept, size);
      return !reply ? 'fatal' : isRefused(reply) ? 'refused' : 'answered';
    };
    const answered = sizes.filter((size) => fateOf(own, size) === 'answered');
    const widest = answered.findLast((size) => size <= 4) ?? answered[0] ?? Math.min(4, sizes.at(-1) ?? 1);
    // QEMU cuts an access that is wider than the callbacks take, so a call's size is that of a register.
    const called = replyOf(own, widest)?.calls[0]?.size ?? widest;
    const hasFewPorts = region.space === 'io' && length <= FEW_PORTS;
    kind.width = answered.find((size) => hasFewPorts || size >= called) ?? widest;
    kind.disputedSizes = sizes.filter((size) => others && fateOf(own, size) !== fateOf(others, size));
    kind.recutSizes = sizes.filter((size) => others && isRecut(replyOf(own, size), replyOf(others, size)));
    kind.sizes = sizes.filter(
      (size) => size === kind.width || (fateOf(own, size) !== 'fatal' && !kind.disputedSizes.includes(size)),
    );
  }

  /** Beyond the dense part, the registers whose values have not been met before. */
  private async search(): Promise<number[]> {
    const [{ region }, { width, fatal }] = [this, this.kind];
    const pages: number[] = [];
    const start = Math.ceil((region.spans[0] as Span).offset / PAGE_BYTES) * PAGE_BYTES;
    for (let at = start + DENSE_BYTES; at < start + SEARCHED_BYTES; at += PAGE_BYTES)
      if (region.space === 'memory' && fatal.length === 0 && isInside(region, at, PAGE_BYTES)) pages.push(at);
    const items = pages.map((at) => [`b64read ${hex(accessAt(region, at, 1).address)} ${hex(PAGE_BYTES)}`]);
    const { replies, deaths } = await sweep(this.boards.board, region, items, this.options);
    const [found, values] = [[] as number[], new Set<string>()];
    pages.forEach((page, i) => {
      const text = replies[i]?.[0]?.text ?? '';
      const bytes = Buffer.from(values.has(text) ? '' : text, 'base64');
      values.add(text);
      for (let at = 0; at < bytes.length && found.length < MAX_FOUND_REGISTERS; at += width) {
        const value = bytes.toString('latin1', at, at + width);
        if (!values.has(value)) found.push(page + at);
        values.add(value);
      }
    });
    // Register by register, a page that killed QEMU gives the very access that does.
    const fatalPage = pages[deaths[0]?.item ?? -1];
    for (let at = 0; fatalPage !== undefined && at < PAGE_BYTES; at += width) found.push(fatalPage + at);
    return found;
  }

  /** The registers that QEMU survives reading. */
  private async read(offsets: number[]): Promise<Register[]> {
    const { twin } = this.boards;
    const items = offsets.map((offset) => [this.command(offset)]);
    const [first, second] = await Promise.all([
      this.sweep(items),
      twin && sweep(twin, this.region, items, this.options),
    ]);
    const registers = offsets.flatMap((offset, i): Register[] => {
      const reply = first.replies[i]?.[0];
      const isNoisy = reply?.text !== (second?.replies[i]?.[0] ?? reply)?.text;
      if (reply && isNoisy) this.kind.noisy.push(offset);
      // A noisy value is not kept, so that every shard of a run has the same survey.
      const initial = isNoisy ? 1n : valueOf(reply);
      return reply ? [{ offset, initial, sticky: 0n, live: false, affects: [] }] : [];
    });
    // Where there is no register, a device gives zeros or ones.
    const ones = registers.filter(({ initial }) => initial === onesOf(this.kind.width)).length;
    const filler = 2 * ones > registers.length ? onesOf(this.kind.width) : 0n;
    for (const register of registers) register.live = register.initial !== filler;
    return registers;
  }

  private async write(registers: Register[]): Promise<void> {
    const items = registers.map(({ offset, initial }) => [
      ...[onesOf(this.kind.width), 0n].flatMap((value) => [
        this.command(offset, value),
        this.command(offset),
      ]),
      this.command(offset, initial),
    ]);
    const { replies } = await this.sweep(items);
    registers.forEach((register, i) => {
      const [, afterOnes, , afterZeros] = replies[i] ?? [];
      if (!afterOnes || this.kind.noisy.includes(register.offset)) return;
      register.sticky = valueOf(afterOnes) ^ valueOf(afterZeros);
      register.live ||= register.sticky !== 0n || valueOf(afterOnes) !== register.initial;
    });
  }

  private async learnEffects(): Promise<void> {
    const { registers, fatal, width } = this.kind;
    // A status register may read as zero until something is written elsewhere.
    const watched = registers.toSorted((a, b) => Number(b.live) - Number(a.live)).slice(0, EFFECTS.watched);
    const writers = registers
      .filter(({ offset }) => !fatal.some((one) => one.offset === offset))
      .slice(0, EFFECTS.writers);
    const reads = watched.map(({ offset }) => this.command(offset));
    const items = writers.map(({ offset, initial }) => [
      ...reads,
      this.command(offset, onesOf(width)),
      ...reads,
      this.command(offset, initial),
    ]);
    const { replies } = await sweep(this.boards.board, this.region, items, this.options);
    for (const [place, register] of watched.entries()) {
      const { offset } = register;
      const changing = writers.filter(
        (writer, i) =>
          writer.offset !== offset &&
          replies[i]?.[place]?.text !== replies[i]?.[reads.length + 1 + place]?.text,
      );
      // One that seems changed by most writes is changed by being read.
      for (const writer of changing.length > 4 && 2 * changing.length > writers.length ? [] : changing) {
        writer.affects.push(offset);
        writer.live = register.live = true;
      }
    }
  }
}

/** QEMU turned the access away before it came to a callback. */
export const isRefused = ({ refusals, calls }: QtestReply): boolean =>
  refusals.length > 0 && calls.length === 0;

/** The calls that a command made to its device. A subpage only passes it on, and later calls may be the device's DMA. */
function ownCalls(reply?: QtestReply): TracedCall[] {
  const calls = reply?.calls.filter(({ name }) => name !== 'subpage') ?? [];
  return calls.filter(({ mr }) => mr === calls[0]?.mr);
}

/** As in `4+4`. */
export const callSizes = (reply?: QtestReply): string =>
  ownCalls(reply)
    .map(({ size }) => size)
    .join('+');

/** Both reached a region of one name, but in other sizes. */
export function isRecut(before?: QtestReply, after?: QtestReply): boolean {
  return ownCalls(before)[0]?.name === ownCalls(after)[0]?.name && callSizes(before) !== callSizes(after);
}

export const surveyRegisters = (boards: SurveyBoards, instances: Region[]): Promise<RegionKind> =>
  new RegisterSurvey(boards, instances).run();
