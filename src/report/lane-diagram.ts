import { resultBytes } from '../fuzz/compare/own-calls.js';
import type { StepTrace } from '../fuzz/compare/trace.js';
import { bytesOf, plus, type Bytes } from '../scenario/bytes.js';
import { sameCalls, type StepOutcome } from '../scenario/outcome.js';
import { isAccess, isWrite, lengthOf, STEP_KINDS, writtenBytes, type AccessStep } from '../scenario/step.js';

const MAX_COLUMNS = 24;
/** A call further than this from the access has no place in the picture. */
const NEARBY_BYTES = 16;
const MAX_ROWS_PER_ENGINE = 8;

export interface LaneRow {
  /** Set on the first row of each engine. */
  engine?: string;
  label: string;
  /** Two hex digits, `..` for a byte that is asked for, or nothing. */
  cells: string[];
}

/** One step's bytes by address: a column for each byte, a row for the access, each call and each result. */
export interface LaneDiagram {
  /** The last two hex digits of each column's address. */
  addresses: string[];
  inAccess: boolean[];
  differs: boolean[];
  rows: LaneRow[];
}

export interface EngineStep {
  engine: string;
  outcome: StepOutcome;
}

/** Bytes placed by their distance from the access's first byte. */
interface Strip {
  label: string;
  start: number;
  bytes: Bytes;
}

const isResult = ({ label }: Strip): boolean => label === 'result';

/** Pieces that go straight on from the one before place a call no differently, and a long buffer has very many. */
function leadingPieces({ pieces }: StepTrace): StepTrace['pieces'] {
  return pieces.filter(({ addr, place }, i) => {
    const before = pieces[i - 1];
    if (!before || before.place.region !== place.region || before.addr > addr) return true;
    return addr - before.addr !== place.offset - before.place.offset;
  });
}

function stripsOf(
  trace: StepTrace,
  step: AccessStep,
  outcome: StepOutcome,
  pieces: StepTrace['pieces'],
): Strip[] {
  const calls = outcome.calls.flatMap(({ region, op, offset, size, value }): Strip[] => {
    const own = pieces.filter(({ place }) => place.region?.name === region);
    const piece = own.findLast(({ place }) => place.offset <= offset) ?? own[0];
    if (!piece || op === 'signal') return [];
    const start = Number(piece.addr - step.addr + offset - piece.place.offset);
    const nearby = start >= -NEARBY_BYTES && start < lengthOf(step) + NEARBY_BYTES;
    return nearby ? [{ label: op, start, bytes: bytesOf(value, size, trace.orderOf(region)) }] : [];
  });
  const isRead = STEP_KINDS[step.op].direction === 'read';
  return isRead ? [...calls, { label: 'result', start: 0, bytes: resultBytes(trace, outcome) }] : calls;
}

/** A long buffer makes far more calls than the picture has room for. */
function nearFirstDifference(engines: readonly EngineStep[]): StepOutcome[] {
  const outcomes = engines.map(({ outcome }) => outcome);
  const differing = outcomes[0]?.calls.findIndex((call, i) =>
    outcomes.some(({ calls }) => !sameCalls([call], calls.slice(i, i + 1))),
  );
  const from = Math.max(0, (differing ?? 0) - 2 * MAX_COLUMNS);
  return outcomes.map((outcome) => ({
    ...outcome,
    calls: outcome.calls.slice(from, from + 6 * MAX_COLUMNS),
  }));
}

const pair = (byte: number | bigint | undefined): string => byte?.toString(16).padStart(2, '0') ?? '';

/** Nothing for a step that is not an access. */
export function laneDiagram(trace: StepTrace, engines: readonly EngineStep[]): LaneDiagram | undefined {
  const { step } = trace;
  if (!isAccess(step)) return undefined;
  const length = lengthOf(step);
  const pieces = leadingPieces(trace);
  const strips = nearFirstDifference(engines).map((outcome) => stripsOf(trace, step, outcome, pieces));
  const byColumn = strips.map((own) => {
    const seen = new Map<number, string>();
    for (const { label, start, bytes } of own.filter((strip) => !isResult(strip)))
      bytes.forEach((byte, i) => seen.set(start + i, `${seen.get(start + i) ?? ''}${label}${byte}`));
    return { calls: seen, result: own.find(isResult)?.bytes };
  });
  const differsAt = (column: number): boolean =>
    byColumn.some(
      ({ calls, result }) =>
        result?.[column] !== byColumn[0]?.result?.[column] ||
        calls.get(column) !== byColumn[0]?.calls.get(column),
    );

  let first = strips.flat().reduce((least, { start }) => Math.min(least, start), 0);
  const end = strips.flat().reduce((most, { start, bytes }) => Math.max(most, start + bytes.length), length);
  // A long access is shown round its first difference.
  let differing = first;
  while (differing < end && !differsAt(differing)) differing++;
  first = Math.max(first, Math.min(differing - 2, end - MAX_COLUMNS));
  const columns = Array.from({ length: Math.min(MAX_COLUMNS, end - first) }, (_, i) => first + i);
  const inAccess = columns.map((column) => column >= 0 && column < length);

  const written = isWrite(step) ? writtenBytes(step, trace.endian) : undefined;
  const engineRows = engines.flatMap(({ engine }, index) => {
    const rows = (strips[index] ?? [])
      .map(({ label, start, bytes }): LaneRow => ({
        label,
        cells: columns.map((column) => pair(bytes[column - start])),
      }))
      .filter(({ cells }) => cells.some(Boolean));
    const shown =
      rows.length > MAX_ROWS_PER_ENGINE
        ? [...rows.slice(0, MAX_ROWS_PER_ENGINE - 1), ...rows.slice(-1)]
        : rows;
    return [
      { ...(shown[0] ?? { label: 'no call', cells: columns.map(() => '') }), engine },
      ...shown.slice(1),
    ];
  });
  return {
    addresses: columns.map((column) => pair(plus(step.addr, column) & 0xffn)),
    inAccess,
    differs: columns.map(differsAt),
    rows: [
      {
        label: 'access',
        cells: columns.map((column, i) => (written ? pair(written[column]) : inAccess[i] ? '..' : '')),
      },
      ...engineRows,
    ],
  };
}
