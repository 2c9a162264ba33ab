import { chunks, reduce, withoutChunks, type Pass, type Reduced } from '../../fuzz/shrink/reduce.js';
import { crashSignature, type Crash } from '../../host/crash.js';
import { LiveBoard } from '../../qemu/board/live-board.js';
import { accessFor, formatQtestAccess, type QtestOrder } from '../../qemu/board/qtest-command.js';
import { runScript } from '../../qemu/board/run-script.js';
import type { Attempt, SentLine } from '../board/attempt.js';
import { deviceAt } from '../board/landing.js';
import { commandsOf } from '../board/script.js';

/** Each try starts a QEMU, and each that hangs also waits. */
const MAX_TRIES = 3000;
const MAX_HANGS = 60;
const SHORTEST_HANG_MS = 1000;
const MAX_ZEROINGS = 128;

type Line = Pick<SentLine, 'command' | 'access' | 'landing'>;

/** An index register and its data register, as of PCI configuration space, often go only together. */
function* withoutPairs<Item>(script: readonly Item[]): Generator<Item[]> {
  for (let i = 0; i + 1 < script.length; i++) yield script.toSpliced(i, 2);
}

/** Fewer commands, then fewer bytes of data, then more of them zero. */
function* sizeOf(script: readonly Line[]): Generator<number> {
  yield script.length;
  const data = script.flatMap(({ access }) => access?.data ?? []);
  yield data.length;
  yield data.filter(Boolean).length;
}

/** Takes commands out of a script, those of its set-up too, for as long as `holds`. */
export function shrinkScript<Own extends Line>(
  script: Own[],
  holds: (candidate: Own[]) => Promise<Own[] | undefined>,
  { passes = [], isSpent }: { passes?: Pass<Own[]>[]; isSpent?: () => boolean } = {},
): Promise<Reduced<Own[]>> {
  const tried = new Set<string>();
  return reduce<Own[]>(script, {
    passes: [withoutChunks, withoutPairs, ...passes],
    size: sizeOf,
    async holds(candidate) {
      const key = commandsOf(candidate).join();
      if (tried.has(key) || !candidate.some(({ access }) => access)) return undefined;
      tried.add(key);
      return holds(candidate);
    },
    budget: { tries: MAX_TRIES, isSpent },
  });
}

/** A write with an end cut off, or with some bytes as zeros. A write to a register stays whole, which is easier to read. */
function* smallerWrites({ access, landing }: Line, order: QtestOrder): Generator<Line> {
  if (!access?.data || access.port || (access.reply === 'value' && landing !== 'memory')) return;
  const { addr, data, length } = access;
  const write = (skipped: number, bytes: readonly number[]): Line => {
    const smaller = accessFor(false, addr + BigInt(skipped), bytes.length, [...bytes]) ?? access;
    return { command: formatQtestAccess(smaller, order), access: smaller, landing };
  };
  for (let cut = length >> 1; cut > 0; cut >>= 1) {
    yield write(0, data.slice(0, -cut));
    yield write(cut, data.slice(cut));
  }
  let zeroings = 0;
  for (const [from, to] of chunks(length)) {
    if (!data.slice(from, to).some(Boolean)) continue;
    if (++zeroings > MAX_ZEROINGS) return;
    yield write(0, [...data].fill(0, from, to));
  }
}

/** Cuts down the script of an attempt for as long as QEMU ends with the same key. */
export function shrinkCrash(
  { live, lines, dialect, paced }: Attempt,
  death: Crash,
): Promise<Reduced<Line[]>> {
  const hangMs = Math.min(live.timeoutMs, Math.max(SHORTEST_HANG_MS, live.timeoutMs / 5));
  const timeoutMs = death.failure === 'hang' ? hangMs : live.timeoutMs;
  let hangs = 0;
  function* writes(script: readonly Line[]): Generator<Line[]> {
    for (const [i, line] of script.entries())
      for (const smaller of smallerWrites(line, dialect)) yield script.with(i, smaller);
  }
  return LiveBoard.using(live, async (board) => {
    const dies = async (script: Line[], fork: boolean): Promise<Line[] | undefined> => {
      const { replies, crash } = await runScript(board, commandsOf(script), { paced, timeoutMs, fork });
      if (crash?.failure === 'hang') hangs++;
      const sent = script.slice(0, replies.length + 1);
      const place = deviceAt(sent.at(-1)?.landing)?.name;
      const isSame = crash && crashSignature({ ...crash, place }) === crashSignature(death);
      return isSame && (crash.failure === 'crash' || place === death.place) ? sent : undefined;
    };
    // A fork is much quicker than a start, but lacks QEMU's other threads. It only picks the candidates worth a start.
    const forks = death.failure === 'crash' && (await dies(lines, true)) !== undefined;
    const holds = async (script: Line[]): Promise<Line[] | undefined> =>
      !forks || (await dies(script, true)) ? dies(script, false) : undefined;
    return shrinkScript<Line>(lines, holds, { passes: [writes], isSpent: () => hangs >= MAX_HANGS });
  });
}
