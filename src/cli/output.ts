import type { Account } from '../cases/open-case.js';
import { formatJson } from '../host/format-json.js';
import { printable } from '../host/text.js';
import { writeAtomic } from '../host/write-atomic.js';

export const say = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

export function printAccount({ text, json }: Account, flags: { json?: boolean }): void {
  process.stdout.write(flags.json ? formatJson({ version: 1, ...json }) : text && `${text}\n`);
}

/** To a file, or to standard output if there is none or it is `-`. */
export function writeOutput(path: string | undefined, text: string, mode?: number): void {
  if (path === undefined || path === '-') process.stdout.write(text);
  else writeAtomic(path, text, { mode });
}
