// What a command may write over: never its input, and under a default name only an earlier result for the same case.
import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { dirname, parse, relative } from 'node:path';
import { readText } from '../host/read-text.js';
import { InputError } from '../scenario/errors.js';

const MARK = /(?:"madeFrom": "|Made by mmiofuzz from )(\w{12})-(\w{12})/;

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 12);

/** Through links too. A device such as /dev/stdout is nobody's file. */
function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) =>
    path !== '-' && existsSync(path) ? statSync(path) : undefined,
  );
  return !!first?.isFile() && first.dev === second?.dev && first.ino === second.ino;
}

export function requireNotInput(out: string | undefined, inputs: readonly string[]): void {
  if (out !== undefined && inputs.some((input) => isSameFile(out, input)))
    throw new InputError(
      `${out}: is an input of this command, so it is not replaced; give --out another name`,
    );
}

/** An input: the text that was read, and where from. */
interface Origin {
  path: string;
  text: string;
}

/** What a result at `out` holds to say where it is from. The case is the same if its file's text or its place is. */
export function markFor(out: string, { path, text }: Origin): string {
  const inherited = isSameFile(out, path) ? MARK.exec(text) : undefined;
  if (inherited) return `${inherited[1]}-${inherited[2]}`;
  return `${digest(text)}-${digest(path === '-' ? text : relative(dirname(out), path))}`;
}

export const markLine = (mark: string): string => `Made by mmiofuzz from ${mark}.`;

function requireFreeOr(out: string, isOwn: (text: string) => boolean): void {
  if (!existsSync(out) || (statSync(out).isFile() && isOwn(readText(out)))) return;
  throw new InputError(
    `${out}: is no earlier result for this case, so it is not replaced; move it away, or give --out`,
  );
}

/** For a name that the user did not choose. */
export function requireFreeOrMarked(out: string, mark: string): void {
  requireFreeOr(out, (text) => {
    const [, ofText, ofPlace] = MARK.exec(text) ?? [];
    return mark.startsWith(`${ofText}-`) || mark.endsWith(`-${ofPlace}`);
  });
}

/** The same for an imported case, which names its source. */
export function requireFreeOrSameSource(out: string, source = ''): void {
  requireFreeOr(
    out,
    (text) => text.includes(`"source": ${JSON.stringify(source)}`) && text.includes('"regions"'),
  );
}

/** `report` for `dir/report.txt`, and `report-2` for its second reproducer. */
export function stemOf(name: string): string {
  const [, path = '', choice] = /^(.*?)(?:#(\d+))?$/s.exec(name) ?? [];
  return `${path === '-' ? 'case' : parse(path).name.replace(/\.min$/, '')}${choice ? `-${choice}` : ''}`;
}
