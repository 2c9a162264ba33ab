import { z } from 'zod';
import { ADDRESS_SPACE_SIZE, hex, hexToBytes } from './bytes.js';
import { DocumentError } from './errors.js';
import { suggestion, unknownWord } from './suggest.js';

const INTEGER_TEXT = /^(0[xX][0-9a-fA-F]+(_[0-9a-fA-F]+)*|0|[1-9][0-9]*(_[0-9]+)*)$/;
const LONGEST_INTEGER_TEXT = 100;
const SPACE = 0x20;
const UNDERSCORE = 0x5f;

/** Reads `0x1f`, `0X1F`, `0xffff_0000` or `31`. A leading zero is refused: C would read it as octal. */
export function parseInteger(text: string): bigint | undefined {
  const trimmed = text.trim();
  const wellFormed = trimmed.length <= LONGEST_INTEGER_TEXT && INTEGER_TEXT.test(trimmed);
  return wellFormed ? BigInt(trimmed.replaceAll('_', '')) : undefined;
}

function refuse(context: z.RefinementCtx, message: string): never {
  context.addIssue({ code: 'custom', message });
  return z.NEVER;
}

const shown = (input: unknown): string => JSON.stringify(input).slice(0, 60);

/** The integer, or why it is none. */
function readInteger(input: number | string): bigint | string {
  if (typeof input === 'number') {
    if (Number.isSafeInteger(input)) return BigInt(input);
    if (!Number.isInteger(input)) return `${input} is not a whole number`;
    return 'a JSON number of 2^53 or more may have lost bits; quote it, as in "0x20000000000000"';
  }
  const negative = input.startsWith('-');
  const value = parseInteger(negative ? input.slice(1) : input);
  if (value !== undefined) return negative ? -value : value;
  return `${shown(input)} is not an integer; write hex as "0x1f", or decimal with no leading zero`;
}

/** `hint` is for editors: the published schema cannot see inside a transform. */
function integerWhere(
  holds: (value: bigint) => boolean,
  wanted: string,
  hint: Record<string, unknown> = {},
): z.ZodType<bigint, number | string> {
  return z
    .union([z.number().meta(hint), z.string().meta({ pattern: `^-?${INTEGER_TEXT.source.slice(1)}` })])
    .transform((input, context) => {
      const value = readInteger(input);
      if (typeof value === 'string') return refuse(context, value);
      return holds(value) ? value : refuse(context, `must be ${wanted}, not ${input}`);
    });
}

export function bigInteger(min: bigint, max: bigint): z.ZodType<bigint, number | string> {
  const bound = (value: bigint): string => (value > 1n << 31n ? hex(value) : String(value));
  return integerWhere((value) => value >= min && value <= max, `from ${bound(min)} to ${bound(max)}`);
}

export function integer(min: number, max: number): z.ZodType<number, number | string> {
  return bigInteger(BigInt(min), BigInt(max)).transform(Number);
}

export function oneOf(allowed: readonly number[]): z.ZodType<number, number | string> {
  const wanted = `${allowed.slice(0, -1).join(', ')} or ${allowed.at(-1)}`;
  return integerWhere((value) => allowed.includes(Number(value)), wanted, { enum: allowed }).transform(
    Number,
  );
}

export const address = bigInteger(0n, ADDRESS_SPACE_SIZE - 1n);
export const regionSize = bigInteger(1n, ADDRESS_SPACE_SIZE);
export const accessSize = oneOf([1, 2, 4, 8]);
export const accessSizeOrUnset = oneOf([0, 1, 2, 4, 8]);

/** The `version` of a stored format, as `1` or `"1"`. `readable` lists those that this release reads, oldest first. */
export function versionField<const Version extends number>(
  ...readable: [Version, ...Version[]]
): z.ZodType<Version, number | string> {
  return z
    .literal([...readable, ...readable.map(String)], {
      error: ({ input }) =>
        input === undefined
          ? `is missing; add "version": ${readable.at(-1)}`
          : `this release reads version ${readable.join(' or ')}, not ${shown(input)}`,
    })
    .transform((version) => Number(version) as Version);
}

/** How many bytes a byte string holds, without the cost of reading them. */
export function countBytes(text: string): number {
  let digits = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > SPACE && code !== UNDERSCORE) digits++;
  }
  return digits >> 1;
}

export function byteString(maxBytes: number): z.ZodType<number[], string> {
  return z
    .string()
    .meta({ pattern: '^[\\s_]*([0-9a-fA-F]{2}[\\s_]*)*$' })
    .transform((text, context) => {
      if (countBytes(text) > maxBytes)
        return refuse(context, `is longer than the limit of ${maxBytes} bytes`);
      const groups = text.trim().split(/[\s_]+/);
      if (groups.some((group) => group.length % 2 === 1 || /[^0-9a-fA-F]/.test(group))) {
        // With "0x" it could be a value, whose bytes are in the other order on a little-endian machine.
        const hint = /0x/i.test(text) ? ', with no "0x"' : '';
        return refuse(
          context,
          `${shown(text)} is not a byte string: two hex digits a byte, in address order${hint}`,
        );
      }
      return hexToBytes(groups.join(''));
    });
}

function spelledAs(input: unknown, words: readonly string[], synonyms: Record<string, string> = {}): unknown {
  if (typeof input !== 'string') return input;
  const lower = input.trim().toLowerCase();
  return (
    words.find((word) => word.toLowerCase() === lower) ??
    (Object.hasOwn(synonyms, lower) ? synonyms[lower] : input)
  );
}

function wrongWord(what: string, input: unknown, words: readonly string[]): string {
  if (input === undefined) return `is missing; expected one of ${words.join(', ')}`;
  return unknownWord(what, typeof input === 'string' ? input : shown(input), words);
}

/** One of some words, in any case. The keys of `synonyms` are lower case. */
export function word<const Word extends string>(
  words: readonly [Word, ...Word[]],
  synonyms?: Record<string, Word>,
): z.ZodType<Word> {
  return z.preprocess(
    (input) => spelledAs(input, words, synonyms),
    z
      .enum(words, { error: (issue) => wrongWord('word', issue.input, words) })
      .meta({ enum: [...words, ...Object.keys(synonyms ?? {}).map((name) => name.toUpperCase())] }),
  );
}

/** An object that refuses unknown keys, with a suggestion. */
export function record<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const key = issue.keys[0] ?? '';
      const keys = Object.keys(shape);
      return `unknown key ${JSON.stringify(key)}${suggestion(key, keys) || `; the keys here are ${keys.join(', ')}`}`;
    },
  });
}

type Variant<Tag extends string, Shapes extends Record<string, z.ZodRawShape>> = {
  [Name in keyof Shapes]: Record<Tag, Name> & z.output<z.ZodObject<Shapes[Name], z.core.$strict>>;
}[keyof Shapes];

/** Objects told apart by the word under the key `tag`, in any case. */
export function variants<const Tag extends string, Shapes extends Record<string, z.ZodRawShape>>(
  tag: Tag,
  shapes: Shapes,
): z.ZodType<Variant<Tag, Shapes>> {
  const names = Object.keys(shapes);
  const options = names.map((name) => record({ [tag]: z.literal(name), ...shapes[name] }));
  const union = z.discriminatedUnion(tag, options as [(typeof options)[number]], {
    error: (issue) =>
      issue.code === 'invalid_union'
        ? wrongWord(tag, Reflect.get(issue.input as object, tag), names)
        : undefined,
  });
  const respell = (input: unknown): unknown => {
    if (typeof input !== 'object' || input === null || !(tag in input)) return input;
    const given: unknown = Reflect.get(input, tag);
    return names.includes(given as string) ? input : { ...input, [tag]: spelledAs(given, names) };
  };
  return z.preprocess(respell, union) as unknown as z.ZodType<Variant<Tag, Shapes>>;
}

function plainMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type' && issue.code !== 'invalid_union') return undefined;
  if (issue.input === undefined) return 'is missing';
  if (issue.code === 'invalid_union') return `expected a number or a string, not ${shown(issue.input)}`;
  const wanted =
    issue.expected === 'boolean'
      ? 'true or false'
      : `${/^[ao]/.test(issue.expected) ? 'an' : 'a'} ${issue.expected}`;
  return `expected ${wanted}, not ${shown(issue.input)}`;
}

/** Only an object that contains itself nests deeper. */
const DEEPEST_FIELD = 64;

/** Many JSON writers give `null` for a field that is not set. This leaves such fields out, copying only what holds one. */
export function withoutNulls(json: unknown, depth = 0): unknown {
  if (typeof json !== 'object' || json === null || depth > DEEPEST_FIELD) return json;
  const given = json as Record<string, unknown>;
  let copy: typeof given | undefined;
  for (const key of Array.isArray(json) ? json.keys() : Object.keys(json)) {
    const value = withoutNulls(given[key], depth + 1);
    const isUnset = value === null && !Array.isArray(json);
    if (!isUnset && Object.is(value, given[key])) continue;
    copy ??= Array.isArray(json) ? (json.slice() as unknown as typeof given) : { ...given };
    if (isUnset) delete copy[key];
    else copy[key] = value;
  }
  return copy ?? json;
}

/**
 * The one way in for every stored format: checks a JSON value against a schema, and throws the most telling fault as a
 * {@link DocumentError}. A field that is `null` counts as absent.
 */
export function parseWith<Value>(schema: z.ZodType<Value>, json: unknown): Value {
  const result = schema.safeParse(withoutNulls(json), { error: plainMessage });
  if (result.success) return result.data;
  const { issues } = result.error;
  // A misspelt key also makes the right one missing; the misspelling is the cause.
  const unknownKey = issues.find((issue) => issue.code === 'unrecognized_keys');
  const issue = unknownKey ?? (issues[0] as z.core.$ZodIssue);
  const path = [...issue.path, ...(unknownKey?.keys.slice(0, 1) ?? [])];
  throw new DocumentError(path as (string | number)[], issue.message);
}
