import { printParseErrorCode, visit } from 'jsonc-parser';
import { DocumentError, InputError, LimitError, type JsonPath } from '../scenario/errors.js';
import { LIMITS, tooLong } from '../scenario/limits.js';
import { readText, UNDECODED } from './read-text.js';

const MAX_NESTING = 64;
const OPTIONS = { allowTrailingComma: true };

function place(name: string, text: string, offset: number): string {
  let [line, start] = [1, 0];
  for (let end; (end = text.indexOf('\n', start)) >= 0 && end < offset; start = end + 1) line++;
  return `${name}:${line}:${offset - start + 1}`;
}

/**
 * Counts the objects in each top-level list, so that a scenario with too many is refused before it is parsed, which
 * would take ten times as long. A fault in the syntax is left for the parser.
 */
function refuseLongLists(name: string, text: string): void {
  const after = (ending: string, from: number): number =>
    (text.indexOf(ending, from) + 1 || text.length + 1) - 1;
  let [depth, entries, keyStart, keyEnd] = [0, 0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') {
      const start = at++;
      while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
      if (depth === 1) [entries, keyStart, keyEnd] = [0, start, at];
    } else if (char === '/') at = text[at + 1] === '*' ? after('*/', at + 2) + 1 : after('\n', at);
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth === 3 && ++entries > LIMITS.regions) {
      const key = text.slice(keyStart + 1, keyEnd);
      const reason = tooLong(key, entries);
      if (reason) throw new LimitError(`${place(name, text, keyStart)}: ${key}: ${reason}`);
    }
  }
}

/** Builds the value in one pass. The library's own builder lets a duplicate key win silently. */
function parseValue(name: string, text: string): unknown {
  const top: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [top];
  let key = '';
  const add = (value: unknown): void => {
    const parent = open.at(-1);
    if (Array.isArray(parent)) parent.push(value);
    // Assigning to "__proto__" would set the prototype.
    else if (key === '__proto__') Object.defineProperty(parent, key, { value, enumerable: true });
    else if (parent) parent[key] = value;
  };
  const begin = (container: (typeof open)[number], offset: number): void => {
    if (open.length > MAX_NESTING)
      throw new LimitError(
        `${place(name, text, offset)}: brackets nest deeper than the limit of ${MAX_NESTING}`,
      );
    add(container);
    open.push(container);
  };
  const refuse = (offset: number, cause: string): never => {
    throw new InputError(`${place(name, text, offset)}: ${cause}`);
  };
  const checkDecoded = (value: unknown, offset: number): void => {
    if (typeof value === 'string' && value.includes(UNDECODED))
      refuse(offset, 'this text is not UTF-8; save the file as UTF-8');
  };
  visit(
    text,
    {
      onObjectBegin: (offset) => begin({}, offset),
      onArrayBegin: (offset) => begin([], offset),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty: (property, offset) => {
        checkDecoded(property, offset);
        if (Object.hasOwn(open.at(-1) ?? {}, property))
          refuse(offset, `duplicate key ${JSON.stringify(property)}`);
        key = property;
      },
      onLiteralValue: (value, offset) => {
        checkDecoded(value, offset);
        add(value);
      },
      onError: (code, offset, length) => {
        // In a code page of two bytes a character, the second may be a backslash.
        checkDecoded(text.slice(offset, offset + length), offset);
        const cause = printParseErrorCode(code)
          .replace(/\B[A-Z]/g, ' $&')
          .toLowerCase();
        const bareHex = /0x/i.test(text.slice(Math.max(0, offset - 1), offset + 2));
        refuse(offset, `not valid JSON: ${bareHex ? 'a hex number needs quotes, as in "0x10"' : cause}`);
      },
    },
    OPTIONS,
  );
  return top[0];
}

/** Ends a visit early. To have the visitor skip a value will not do: jsonc-parser then gives wrong paths. */
class Found extends Error {}

/** Of the nearest key or entry that exists: a missing key is reported at its object. */
function offsetOf(text: string, path: JsonPath): number {
  let [best, matched] = [0, -1];
  const offer = (offset: number, at: JsonPath): void => {
    if (at.length <= matched || at.some((key, i) => key !== path[i])) return;
    [best, matched] = [offset, at.length];
    if (matched === path.length) throw new Found();
  };
  const onValue = (
    offset: number,
    _length: number,
    _line: number,
    _column: number,
    pathOf: () => JsonPath,
  ): void => offer(offset, pathOf());
  try {
    visit(
      text,
      {
        onObjectBegin: onValue,
        onArrayBegin: onValue,
        onLiteralValue: (_value, ...rest) => onValue(...rest),
        onObjectProperty: (key, offset, _length, _line, _column, pathOf) => offer(offset, [...pathOf(), key]),
      },
      OPTIONS,
    );
  } catch (error) {
    if (!(error instanceof Found)) throw error;
  }
  return best;
}

/**
 * Parses JSON that may have comments and trailing commas, and hands the value to `interpret`.
 * A {@link DocumentError} from there comes out with the file, line and column in front.
 */
export function parseJsonText<Value>(name: string, text: string, interpret: (json: unknown) => Value): Value {
  if (text.trim() === '') throw new InputError(`${name}: is empty`);
  if (text.includes('\0'))
    throw new InputError(`${name}: has zero bytes, as UTF-16 with no byte-order mark does; save it as UTF-8`);
  refuseLongLists(name, text);
  const json = parseValue(name, text);
  try {
    return interpret(json);
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    throw new InputError(`${place(name, text, offsetOf(text, error.path))}: ${error.message}`);
  }
}

export function readJsonFile<Value>(path: string, interpret: (json: unknown) => Value): Value {
  return parseJsonText(path, readText(path), interpret);
}
