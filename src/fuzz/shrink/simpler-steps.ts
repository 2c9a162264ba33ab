import { sameBytes, valueOf, type Bytes } from '../../scenario/bytes.js';
import { ACCESS_SIZES, CHANGE_FIELDS } from '../../scenario/region.js';
import { applyStepTable, isAccess, isWrite, lengthOf, writtenBytes } from '../../scenario/step.js';
import type { AccessFields, AccessStep, Step, StepOf, StepTable } from '../../scenario/step.js';
import { lowerNumbers, without, withoutEach, type Candidates } from './edits.js';

/** aa bb cc …, which cannot be mistaken for what a device held. */
const letterBytes = (length: number): Bytes =>
  Array.from({ length }, (_, i) => (i < 6 ? 0xaa + 0x11 * i : 0x9b + i) & 0xff);

/** True also of a step that writes nothing. */
export function writesLetters(step: Step): boolean {
  const bytes = writtenBytes(step, 'little');
  return sameBytes(bytes, letterBytes(bytes.length));
}

/** The fields that every access has, for the part of it from byte `from`. */
function partOf(step: AccessFields, from = 0): AccessFields {
  const { addr, space, attrs, ignoreStatus, via, cacheOffset } = step;
  return {
    addr: addr + BigInt(from),
    ...(space !== undefined && { space }),
    ...(attrs && { attrs }),
    ...(ignoreStatus && { ignoreStatus }),
    ...(via && { via }),
    ...(cacheOffset && { cacheOffset: cacheOffset + from }),
  };
}

/** The load or store that covers `size` of a step's bytes. */
function loadOrStore(step: AccessStep, size: number, from = 0): StepOf<'read' | 'write'> {
  if (!isWrite(step)) return { op: 'read', ...partOf(step, from), size };
  const value = valueOf(writtenBytes(step, 'little').slice(from, from + size), 'little');
  return { op: 'write', ...partOf(step, from), size, value };
}

/** Shorter stretches of its bytes, in whole units. Each cut is a power of two, so large ones keep the alignment. */
function* shorter(step: Extract<Step, { length: number } | { data: Bytes }>, unit = 1): Candidates<Step> {
  const length = lengthOf(step);
  const stretch = (from: number, to: number): Step =>
    'data' in step
      ? { ...step, ...partOf(step, from), data: step.data.slice(from, to) }
      : { ...step, ...partOf(step, from), length: to - from };
  for (let cut = 2 ** (Math.ceil(Math.log2(length)) - 1); cut >= unit; cut /= 2) {
    yield stretch(0, length - cut);
    yield stretch(cut, length);
  }
}

function* halved(step: StepOf<'read' | 'write'>): Candidates<Step> {
  const size = step.size / 2;
  if (size < 1) return;
  for (const from of [0, size, size / 2].filter(Number.isInteger))
    yield { ...step, ...loadOrStore(step, size, from) };
}

function* simplerBuffers(step: StepOf<'readBuffer' | 'writeBuffer'>): Candidates<Step> {
  for (const size of ACCESS_SIZES) if (size === lengthOf(step)) yield loadOrStore(step, size);
  yield* shorter(step);
}

function* simpler128(step: StepOf<'read128' | 'write128'>): Candidates<Step> {
  for (const from of [0, 8]) yield loadOrStore(step, 8, from);
  if (step.first !== 'low') yield { ...step, first: 'low' };
}

function* simplerBlocks(step: StepOf<'readBlock' | 'writeBlock'>): Candidates<Step> {
  yield 'data' in step
    ? { op: 'writeBuffer', ...partOf(step), data: step.data }
    : { op: 'readBuffer', ...partOf(step), length: step.length };
  yield loadOrStore(step, step.unit);
  yield* shorter(step, step.unit);
}

const KINDS: StepTable<Iterable<Step>> = {
  read: halved,
  write: halved,
  readBuffer: simplerBuffers,
  writeBuffer: simplerBuffers,
  *writeRom(step) {
    yield { ...step, op: 'writeBuffer' };
    yield* shorter(step);
  },
  read128: simpler128,
  write128: simpler128,
  readBlock: simplerBlocks,
  writeBlock: simplerBlocks,
  *copyFromIo(step) {
    yield { op: 'readBuffer', ...partOf(step), length: step.length };
    for (const size of ACCESS_SIZES) if (size <= step.length) yield loadOrStore(step, size);
    yield* shorter(step);
  },
  remap: (step) => withoutEach(step, CHANGE_FIELDS),
  setPages: (step) => step.pages.map((_, index) => ({ ...step, pages: step.pages.toSpliced(index, 1) })),
  setEndian: () => [],
  takeDirty: () => [],
  flush: () => [],
  save: () => [],
  restore: () => [],
};

export function* simplerSteps(step: Step): Candidates<Step> {
  if (isAccess(step)) {
    if (step.via) yield without(step, 'via', 'cacheOffset');
    yield* withoutEach(step, ['endian', 'space', 'attrs', 'ignoreStatus', 'cacheOffset']);
    for (const lower of lowerNumbers(BigInt(step.cacheOffset ?? 0)))
      if (lower > 0n) yield { ...step, cacheOffset: Number(lower) };
  }
  yield* applyStepTable(KINDS, step);
  if (writesLetters(step)) return;
  if ('data' in step) yield { ...step, data: letterBytes(step.data.length) };
  if ('value' in step) yield { ...step, value: valueOf(letterBytes(lengthOf(step)), 'little') };
}
