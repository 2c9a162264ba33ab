import type { Board } from '../../qemu/board/board.js';
import { diverges, type PairSettings } from '../../fuzz/pair/engine-pair.js';
import { explain } from '../../report/explain.js';
import { argumentsOf } from '../../qemu/board/qemu-arguments.js';
import { sealedArguments } from '../../qemu/board/sealed-arguments.js';
import { printable, shellWord } from '../../host/text.js';
import { describeCrash, type RecordedCrash } from '../corpus/crash.js';
import { scriptOf, type ScriptEntry } from '../board/script.js';
import type { BoardTrial } from '../board/board-trial.js';
import { InputError } from '../../scenario/errors.js';

export interface Seen {
  version: string;
  hasAccelerator: boolean;
  /** The device that the decisive command reaches. */
  device?: { region: string; type?: string };
  backtrace?: string[];
  /** A sentence for each binary that was tried. */
  verdicts?: string[];
  /** The short form of the script was tried, and did not show the crash. */
  needsFullScript?: boolean;
}

/** What is exported. The oracle's outcome is what the tests expect. */
export interface ExportSubject {
  trial: BoardTrial;
  engines: Pick<PairSettings, 'oracle' | 'target' | 'strict' | 'profile'>;
  /** Marks the file as a result for its case. */
  mark?: string;
  /** Which release each engine is, if it says. */
  versions?: { oracle?: string; target?: string };
  board?: Board;
  /** How the board fails, if that is what the case is about. */
  crash?: RecordedCrash;
  /** What only a real QEMU can tell. */
  seen?: Seen;
}

/** On one line, with no control character. */
export function titleOf({ trial, engines, crash }: ExportSubject): string {
  const { account } = trial;
  const derived = crash
    ? `QEMU ${describeCrash({ ...crash, step: undefined, command: undefined })}`
    : diverges(trial)
      ? (account ?? explain(trial, engines).title)
      : (trial.refusals?.at(-1)?.text ?? 'memory accesses');
  return printable(trial.scenario.title ?? derived);
}

/** A real device is more than its stand-in, so on a board only this step is checked. */
export function decisiveStep({ divergence, refusals, scenario }: BoardTrial): number {
  return divergence?.step ?? refusals?.at(-1)?.step ?? scenario.steps.length - 1;
}

/** The commands up to the decisive step; with no board, or for a crash, all of them. */
export function exportedScript({ trial, board, crash }: ExportSubject): ScriptEntry[] {
  const script = scriptOf(trial.scenario, board, board && !crash ? decisiveStep(trial) : undefined);
  if (!script.some(({ access }) => access)) throw new InputError('there is no access for qtest to make');
  return script;
}

/** Quoted for a shell. */
export const machineArguments = (board: Board): string =>
  sealedArguments(argumentsOf(board)).map(shellWord).join(' ');

/** For a string of C or awk: each character that matches `unsafe` becomes the escapes of its bytes. */
export const withOctalEscapes = (text: string, unsafe: RegExp): string =>
  text.replace(unsafe, (char) =>
    Array.from(Buffer.from(char), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join(''),
  );
