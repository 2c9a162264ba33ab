// Dispatch may be right and a callback wrong: it answers a byte of a register otherwise than the whole word.
import { contradictionsIn } from '../../fuzz/boards/checks/contradictions.js';
import { endianOf } from '../../qemu/board/qtest-command.js';
import type { QtestReply } from '../../qemu/qtest-reply.js';
import { bytesOf, hex } from '../../scenario/bytes.js';
import type { StepOutcome } from '../../scenario/outcome.js';
import type { BoardRun, BoardTrial, TracedRuns } from './board-trial.js';
import { commandsOf, type ScriptEntry } from './script.js';

/** Each costs a run of the script. */
const MAX_SUSPECTS = 4;

const isServed = (reply?: QtestReply): boolean => !!reply?.calls.length && reply.refusals.length === 0;

/** If `trial` has found nothing, looks for a narrow access that contradicts its word. */
export async function againstItself(run: BoardRun, trial: BoardTrial, runs: TracedRuns): Promise<BoardTrial> {
  if (trial.divergence) return trial;
  const { dialect, script, replies } = run;
  const commands = commandsOf(script);
  const values = replies.map(({ text }, at) =>
    script[at]?.access?.reply === 'value' ? BigInt(text || 0) : undefined,
  );
  const suspects = contradictionsIn(commands, values, dialect).filter(({ witness }) =>
    witness.every((at) => isServed(replies[at])),
  );
  for (const { witness, first, expected, actual } of suspects.slice(0, MAX_SUSPECTS)) {
    // A witness is the word and the narrow read, or else the word, a read, the narrow write and that read again.
    const [word = 0, second = 0, narrow = second, read = second] = witness;
    // With the word in place of the narrow access the read must give what it gave first, or the register is just changing.
    const control = (await runs(commands.with(narrow, commands[word] as string))).replies[read];
    if (!control || BigInt(control.text) !== first) continue;
    const { step = 0, access, command } = script[read] as Required<ScriptEntry>;
    const contradiction =
      read === narrow
        ? `${command} gives ${hex(actual)}, which contradicts its word: ${commands[word]} has ${hex(expected)} there`
        : `${commands[narrow]} contradicts its word: it repeats bytes of ${commands[word]}, and ${command} then gives ${hex(actual)} in place of ${hex(expected)}`;
    const stated = trial.oracle.steps[step] as StepOutcome;
    const data = bytesOf(expected, access.length, endianOf(access, dialect));
    const outcome = stated.data ? { ...stated, data } : { ...stated, value: expected };
    return {
      ...trial,
      oracle: { steps: trial.oracle.steps.with(step, outcome) },
      divergence: { class: 'value', consequences: [], step },
      account: `${contradiction}. Dispatch made the right calls, so the fault is in the device's callback or its impl, which "mmiofuzz audit" examines`,
    };
  }
  return trial;
}
