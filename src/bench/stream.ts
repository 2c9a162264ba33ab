import { highHalf, lowHalf } from '../dispatch/index.js';
import { bytesOf, valueOf } from '../scenario/bytes.js';
import type { Scenario } from '../scenario/scenario.js';
import type { StepOf } from '../scenario/step.js';

/** Too long for the branch predictor to learn, short enough for the second-level cache. */
export const STREAM_LENGTH = 16_384;

export type LoadOrStore = StepOf<'read' | 'write'>;

/** Loads and stores as flat arrays, so that reading them costs every contender the same little. */
export interface Stream {
  length: number;
  /** What the arrays hold: plain steps, with values in the CPU's order. */
  steps: LoadOrStore[];
  /** The size, negated for a store. */
  kinds: Int32Array;
  /** The one kind that all have, or 0. */
  onlyKind: number;
  highs: Int32Array;
  lows: Int32Array;
  valueHighs: Int32Array;
  valueLows: Int32Array;
  addresses: bigint[];
  values: bigint[];
}

export function loadsAndStores({ steps }: Scenario): LoadOrStore[] {
  return steps
    .filter((step) => step.op === 'read' || step.op === 'write')
    .filter(({ space }) => space === undefined);
}

/** A scenario's loads and stores in the root's space, repeated if they are few. */
export function streamOf(scenario: Scenario): Stream {
  const { cpuEndian } = scenario;
  const given = loadsAndStores(scenario).map((step): LoadOrStore => {
    const { addr, size, endian = cpuEndian } = step;
    if (step.op === 'read') return { op: 'read', addr, size };
    return { op: 'write', addr, size, value: valueOf(bytesOf(step.value, size, endian), cpuEndian) };
  });
  const steps = Array.from(
    { length: Math.max(STREAM_LENGTH, given.length) },
    (_, i) => given[i % given.length] as LoadOrStore,
  );
  const kinds = Int32Array.from(steps, ({ op, size }) => (op === 'read' ? size : -size));
  const addresses = steps.map(({ addr }) => addr);
  const values = steps.map((step) => (step.op === 'write' ? step.value : 0n));
  return {
    length: steps.length,
    steps,
    kinds,
    onlyKind: kinds.every((kind) => kind === kinds[0]) ? (kinds[0] as number) : 0,
    highs: Int32Array.from(addresses, highHalf),
    lows: Int32Array.from(addresses, lowHalf),
    valueHighs: Int32Array.from(values, highHalf),
    valueLows: Int32Array.from(values, lowHalf),
    addresses,
    values,
  };
}
