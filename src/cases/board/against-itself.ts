// Dispatch may be right and a callback wrong: it answers a byte of a register otherwise than the whole word.
import { endianOf, parseQtestReply, type QtestAccess } from '../../qemu/board/qtest-command.js';
import { hex, sameBytes, valueOf, type Bytes } from '../../scenario/bytes.js';
import type { StepOutcome } from '../../scenario/outcome.js';
import type { BoardRun, BoardTrial, TracedRuns } from './board-trial.js';
import { commandsOf, type ScriptEntry } from './script.js';

/** Each costs a run of the script. */
const MAX_SUSPECTS = 4;
/** How far back a narrow access looks for its word. */
const REACH = 16;

/** By their places in the script: a narrow access, its word, and a read that shows them to disagree. */
interface Suspect {
  narrow: number;
  word: number;
  read: number;
  expected: Bytes;
  /** What that read must give when the word stands in place of the narrow access, or else the register is just changing. */
  control: Bytes;
}

const partOf = (bytes: Bytes, word: QtestAccess, { addr, length }: QtestAccess): Bytes =>
  bytes.slice(Number(addr - word.addr), Number(addr - word.addr) + length);

function* suspectsIn({ dialect, script, replies }: BoardRun): Generator<Suspect> {
  const gave = (i: number): Bytes =>
    parseQtestReply(replies[i]?.text ?? '', script[i]?.access as QtestAccess, dialect);
  const isServed = (i: number): boolean =>
    script[i]?.access?.reply === 'value' && !!replies[i]?.calls.length && replies[i].refusals.length === 0;
  const isRead = (i: number): boolean => isServed(i) && !script[i]?.access?.data;
  const isBetweenEqualReads = (i: number): boolean =>
    isRead(i - 1) && isRead(i + 1) && script[i - 1]?.command === script[i + 1]?.command;
  for (const [narrow, { access }] of script.entries()) {
    if (!access || !isServed(narrow)) continue;
    for (let word = narrow - 1; word >= narrow - REACH && isServed(word); word--) {
      const wide = script[word]?.access as QtestAccess;
      const covers =
        wide.port === access.port &&
        wide.length > access.length &&
        wide.addr <= access.addr &&
        access.addr + BigInt(access.length) <= wide.addr + BigInt(wide.length);
      if (covers && !wide.data && !access.data) {
        const expected = partOf(gave(word), wide, access);
        if (!sameBytes(gave(narrow), expected))
          yield { narrow, word, read: narrow, expected, control: gave(word) };
      }
      // To write again a part of what was just written should change nothing.
      const rewrites = covers && wide.data && sameBytes(access.data, partOf(wide.data, wide, access));
      if (rewrites && isBetweenEqualReads(narrow)) {
        const before = gave(narrow - 1);
        if (!sameBytes(gave(narrow + 1), before))
          yield { narrow, word, read: narrow + 1, expected: before, control: before };
      }
      if (wide.data) break;
    }
  }
}

/** If `trial` has found nothing, looks for a narrow access that contradicts its word. */
export async function againstItself(run: BoardRun, trial: BoardTrial, runs: TracedRuns): Promise<BoardTrial> {
  const { dialect, script, replies } = run;
  let tries = 0;
  for (const { narrow, word, read, expected, control } of trial.divergence ? [] : suspectsIn(run)) {
    if (++tries > MAX_SUSPECTS) break;
    const other = script.with(narrow, script[word] as ScriptEntry);
    const reply = (await runs(commandsOf(other))).replies[read];
    const gave = reply && parseQtestReply(reply.text, other[read]?.access as QtestAccess, dialect);
    if (!sameBytes(gave, control)) continue;
    const { step = 0, access, command } = script[read] as Required<ScriptEntry>;
    const value = valueOf(expected, endianOf(access, dialect));
    const [got, right] = [hex(BigInt(replies[read]?.text ?? 0)), hex(value)];
    const contradiction =
      read === narrow
        ? `${command} gives ${got}, which contradicts its word: ${script[word]?.command} has ${right} there`
        : `${script[narrow]?.command} contradicts its word: it repeats bytes of ${script[word]?.command}, and ${command} then gives ${got} in place of ${right}`;
    const stated = trial.oracle.steps[step] as StepOutcome;
    const outcome = stated.data ? { ...stated, data: expected } : { ...stated, value };
    return {
      ...trial,
      oracle: { steps: trial.oracle.steps.with(step, outcome) },
      divergence: { class: 'value', consequences: [], step },
      account: `${contradiction}. Dispatch made the right calls, so the fault is in the device's callback or its impl, which "mmiofuzz audit" examines`,
    };
  }
  return trial;
}
