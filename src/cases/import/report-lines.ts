import { stripVTControlCharacters } from 'node:util';
import { UNDECODED } from '../../host/read-text.js';
import type { PlacedLine } from '../../qemu/board/mtree-dump.js';
import { InputError, LimitError } from '../../scenario/errors.js';
import { decodeMail } from './mail-body.js';

const MAX_LINES = 2_000_000;
/** A write of the largest buffer, in hex, fits. */
const MAX_LINE_CHARS = 3 << 20;

const QUOTING = /^ {0,8}(?:[>|] {0,2}(?=[>|])){0,20}[>|] ?/;
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'", nbsp: ' ' };
const HTML_TAG = /<\/?(?:br|pre|code|span|div|p|tt)(?: [^<>]{0,300})?\/?>/g;
const CI_TIMESTAMP = /^\[?\d{4}-\d\d-\d\dT[\d:.]+Z\]? /;
/** No shell line or C string escapes these, so where one is escaped, all of Markdown's punctuation is. */
const MARKDOWN_ESCAPE = /\\[_<[]|\s\\\|\s|^\\[$#>]|\\\\$/;
const DUMP_CHANGE = /^[-+]\s*(?:[0-9a-f]{8,16}-[0-9a-f]{8,16} +\(|(?:address-space|memory-region):)/;

/** The mark of a comment, before a line of a map. */
const COMMENTED_DUMP =
  /^\s{0,40}(?:\/\/+|\/?\*+|#+|;+)(?=\s+(?:[0-9a-f]{8,16}-[0-9a-f]{8,16} +\(|(?:address-space|memory-region)[: ]|FlatView #|AS "|Root memory))/;
/** A backslash that can only be Markdown's hard break: no shell or C continues a line there. */
const SURE_HARD_BREAK =
  /^(?:[> ]*(?:(?:read|write|in|out)[bwlq]?|memset|clock_step)(?: \w+)*|EOF|\s*`[^`]+`) ?\\$/;

const characterOf = (entity: string): string =>
  ENTITIES[entity] ?? String.fromCharCode(Number(entity.replace('#', '0')));

/** Undoes what terminals, mail clients, web pages and trackers do to a line. */
function plainText(line: string, previous: string): string {
  const text = (line.includes('\x1b') ? stripVTControlCharacters(line) : line)
    .replace(CI_TIMESTAMP, '')
    .replace(HTML_TAG, '')
    .replace(COMMENTED_DUMP, (mark) => ' '.repeat(mark.length))
    // An editor makes a link of whatever looks like an address, such as `null-co://`.
    .replace(/\[([^\s[\]]{1,999})\]\((?:https?:\/\/|mailto:)?\1\)/g, '$1')
    .replace(/&(lt|gt|amp|quot|apos|nbsp|#\d{2,4}|#x[\da-fA-F]{2,4});/g, (_, name: string) =>
      characterOf(name),
    )
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(/[\u200b\ufeff]/g, '');
  const continuesPipe = previous.endsWith('\\') && /^\s*\|/.test(text) && !/^\s*\|/.test(previous);
  const unquoted = (continuesPipe ? text : text.replace(QUOTING, '')).trimEnd();
  const span = /^(\s*)(`{1,2}) ?([^`]+?) ?\2$/.exec(unquoted);
  if (span) return `${span[1]}${span[3]}`;
  return MARKDOWN_ESCAPE.test(unquoted)
    ? unquoted.replace(/\\([!#$&()*+\-.<=>[\\\]_`{|}~])/g, '$1')
    : unquoted;
}

/** Where one line of a paragraph surely ends in a hard break, the last backslash of each of its lines is one. */
function withoutHardBreaks(lines: readonly PlacedLine[]): PlacedLine[] {
  const paragraphs: PlacedLine[][] = [[]];
  for (const line of lines) {
    paragraphs.at(-1)?.push(line);
    if (!line.text.trimEnd().endsWith('\\')) paragraphs.push([]);
  }
  return paragraphs.flatMap((own) =>
    own.some(({ text }) => SURE_HARD_BREAK.test(text.trimEnd()))
      ? own.map((line) => ({ ...line, text: line.text.trimEnd().replace(/\\$/, '') }))
      : own,
  );
}

/** What a diff leaves: without the lines that it removes, and with a space for its `+`. */
function afterChanges(lines: readonly PlacedLine[]): { lines: PlacedLine[]; changesDump: boolean } {
  let [inHunk, changesDump] = [false, false];
  const after = lines.flatMap((line) => {
    inHunk = /^@@ .*@@/.test(line.text) || (inHunk && /^([-+ ]|$)/.test(line.text));
    const isRow = DUMP_CHANGE.test(line.text);
    changesDump ||= isRow;
    if (/^(@@|---|\+\+\+) /.test(line.text)) return [];
    if (!inHunk && !isRow) return [line];
    return line.text.startsWith('-') ? [] : [{ ...line, text: line.text.replace(/^\+/, ' ').trimEnd() }];
  });
  return { lines: after, changesDump };
}

/** The lines of a pasted report, as their author wrote them. */
export function reportLines(name: string, text: string): { lines: PlacedLine[]; changesDump: boolean } {
  const texts = text.split('\n', MAX_LINES + 1);
  if (texts.length > MAX_LINES)
    throw new LimitError(`${name}: has more than the limit of ${MAX_LINES} lines`);
  const raw = texts.map((line, index) => ({ place: `${name}:${index + 1}`, text: line }));
  const lines = withoutHardBreaks(decodeMail(raw));
  const long = lines.find((line) => line.text.length > MAX_LINE_CHARS);
  if (long)
    throw new LimitError(`${long.place}: the line is longer than the limit of ${MAX_LINE_CHARS} characters`);
  return afterChanges(
    lines.map((line, i) => ({ ...line, text: plainText(line.text, lines[i - 1]?.text ?? '') })),
  );
}

/** A line that was not used, and why. */
export interface Skipped extends PlacedLine {
  reason: string;
}

/** Prose may be in any encoding, but what goes into a case must have been understood. */
export function requireDecoded(place: string, text: string): void {
  if (text.includes(UNDECODED))
    throw new InputError(`${place}: this text is not UTF-8; save the file as UTF-8`);
}
