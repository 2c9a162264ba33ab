import { signalNamed } from '../../host/children.js';
import { crashOf, describeEnding, KEY_FRAMES } from '../../host/crash.js';
import { isRuntimeFrame } from '../../host/last-words.js';
import { valueOf, type Endian } from '../../scenario/bytes.js';
import { HarnessError } from '../../scenario/errors.js';
import { ERRORS, statusOf, stepOutcome, type Call, type StepResult } from '../../scenario/outcome.js';
import type { Region } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, lengthOf, STEP_KINDS, type Step } from '../../scenario/step.js';
import type { EngineResult, Failure } from '../engine.js';
import { Nonsense } from '../protocol/messages.js';
import { WireReader } from './wire.js';

// These numbers are those of probe/wire.h and probe/callbacks.c.
const ANSWERS = { greeting: 0, outcome: 1, crash: 2, cannot: 3, timing: 4 };
const CALL_OPS = [undefined, 'read', 'write', 'signal'] as const;
/** By MemTxResult, which has a bit for each error. */
const STATUSES = Array.from({ length: 8 }, (_, bits) =>
  statusOf(ERRORS.filter((_, bit) => bits & (1 << bit))),
);

/** What the probe found out about the QEMU that it is in. */
export interface QemuFacts {
  release: string;
  endian: Endian;
  pageSize: number;
  addressBits: number;
}

function decode<Value>(line: string, read: (kind: number, input: WireReader) => Value | undefined): Value {
  try {
    const input = new WireReader(line);
    const kind = input.u8();
    // That is no finding about QEMU.
    if (kind === ANSWERS.cannot)
      throw new HarnessError(`the probe cannot work in this QEMU: ${input.text()}`);
    const value = read(kind, input);
    if (value) return value;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  throw new Nonsense('garbled an answer of the probe');
}

export function decodeGreeting(line: string): QemuFacts {
  return decode(line, (kind, input): QemuFacts | undefined => {
    if (kind !== ANSWERS.greeting) return undefined;
    const release = input.bytes(3).join('.');
    return { release, endian: input.u8() ? 'big' : 'little', pageSize: input.u32(), addressBits: input.u8() };
  });
}

function readCalls(input: WireReader, regions: readonly Region[]): Call[] {
  const calls: Call[] = [];
  for (let op = CALL_OPS[input.u8()]; op; op = CALL_OPS[input.u8()]) {
    const region = regions[input.u32()]?.name ?? '?';
    const offset = input.u64();
    const size = input.u8();
    const value = input.u64();
    const secure = input.u8() ? true : undefined;
    const requesterId = input.u16() || undefined;
    const attrs = secure || requesterId ? { secure, requesterId } : undefined;
    calls.push({ region, op, offset, size, value, attrs });
  }
  return calls;
}

function readResult(input: WireReader, step: Step, cpuEndian: Endian): StepResult {
  if (step.op === 'takeDirty') {
    const pages: bigint[] = [];
    while (input.u8()) pages.push(input.u64());
    return { pages };
  }
  if (!isAccess(step) || STEP_KINDS[step.op].direction !== 'read') return undefined;
  const data = input.bytes(lengthOf(step));
  return step.op === 'read' || step.op === 'read128'
    ? { value: valueOf(data, step.endian ?? cpuEndian) }
    : { data };
}

function readCrash(input: WireReader): Failure {
  const [signal, status] = [signalNamed(input.u8()), input.u8()];
  const [functions = '', diagnosis = '', ...printed] = input.text().split('\0');
  const ending = signal ? { signal } : { status };
  const backtrace = functions.split(' ').filter((name) => name !== '' && !isRuntimeFrame(name));
  const sentence = [
    describeEnding(ending),
    backtrace[0] && ` in ${backtrace.join(' < ')}`,
    diagnosis && `: ${diagnosis}`,
  ];
  const crash = { ...crashOf(ending, printed.join(''), sentence.join('')), backtrace };
  // Users have stored signatures that were made with this prefix.
  if (diagnosis) return { ...crash, reason: undefined, complaint: `fatal: ${diagnosis}` };
  // TCG has a helper for each size of access, and one bug would get a signature for each.
  const frames = backtrace.filter((name) => !name.startsWith('helper_')).slice(0, KEY_FRAMES);
  return crash.reason === undefined && frames.length > 0 ? { ...crash, frames } : crash;
}

export function decodeResult(line: string, { regions, steps, cpuEndian }: Scenario): EngineResult {
  return decode(line, (kind, input): EngineResult | undefined => {
    if (kind === ANSWERS.crash) return readCrash(input);
    if (kind !== ANSWERS.outcome) return undefined;
    return {
      steps: steps.map((step) => {
        const calls = readCalls(input, regions);
        const bits = input.u8();
        const status = STATUSES[bits] ?? `error-${bits}`;
        return stepOutcome(status, readResult(input, step, cpuEndian), calls);
      }),
    };
  });
}

export interface Timed {
  /** For each access. */
  ns: number;
  /** Of what the first pass loaded, and of the state that it left. */
  sum: number;
  hash: number;
}

export function decodeTiming(line: string): Timed | Failure {
  return decode(line, (kind, input): Timed | Failure | undefined => {
    if (kind === ANSWERS.crash) return readCrash(input);
    if (kind !== ANSWERS.timing) return undefined;
    return { ns: Number(input.u64()) / Number(input.u64()), sum: input.u32() | 0, hash: input.u32() | 0 };
  });
}
