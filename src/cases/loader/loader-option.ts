import { fieldsIn } from '../../qemu/board/sealed-arguments.js';
import { parseCInteger } from '../../qemu/c-integer.js';
import { hex } from '../../scenario/bytes.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { unknownWord } from '../../scenario/suggest.js';

const KEYS = ['addr', 'data', 'data-len', 'data-be', 'file', 'force-raw', 'cpu-num', 'id'];
const SWITCHES = ['data-be', 'force-raw'];

/** The three things that QEMU's generic loader can do. */
export type LoaderOption = { cpu?: bigint } & (
  | { kind: 'data'; addr: bigint; value: bigint; length: number; bigEndian: boolean }
  | { kind: 'file'; path: string; addr?: bigint; raw: boolean }
  | { kind: 'entry'; addr: bigint }
);

function fieldsOf(text: string): Map<string, string> {
  const fields = new Map<string, string>();
  for (const part of fieldsIn(text.trim().replace(/^--?device\s+/, ''))) {
    const field = part.replaceAll(',,', ',').trim();
    if (field === 'loader' || field === 'driver=loader') continue;
    const [, key = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(field) ?? [];
    if (!KEYS.includes(key)) throw new InputError(unknownWord('key', key, KEYS));
    if (fields.has(key)) throw new InputError(`${key} is given twice`);
    if (!value && !SWITCHES.includes(key)) throw new InputError(`${key} needs a value`);
    fields.set(key, value ?? 'on');
  }
  return fields;
}

function interpret(fields: ReadonlyMap<string, string>): LoaderOption {
  const number = (key: string): bigint | undefined => {
    const text = fields.get(key);
    if (text === undefined) return undefined;
    const value = parseCInteger(text);
    if (value !== undefined && value >> 64n === 0n) return value;
    throw new InputError(`${key}: ${JSON.stringify(text)} is not a 64-bit number; hex needs "0x"`);
  };
  const isOn = (key: string): boolean => {
    const text = fields.get(key) ?? 'off';
    if (/^(on|yes|true|y|off|no|false|n)$/i.test(text)) return /^(on|y|t)/i.test(text);
    throw new InputError(`${key}: expected on or off, not ${JSON.stringify(text)}`);
  };
  const [addr, value, length, cpu] = ['addr', 'data', 'data-len', 'cpu-num'].map(number);
  const [path, raw, bigEndian] = [fields.get('file'), isOn('force-raw'), isOn('data-be')];
  if (value !== undefined || length !== undefined || bigEndian) {
    if (path !== undefined || raw) throw new InputError('data does not go with file or force-raw');
    if (addr === undefined || value === undefined || length === undefined)
      throw new InputError('a value needs all of addr, data and data-len');
    if (length < 1n || length > 8n) throw new InputError(`data-len must be from 1 to 8, not ${length}`);
    if (value >> (8n * length) !== 0n)
      throw new InputError(`data ${hex(value)} does not fit in a data-len of ${length}`);
    return { kind: 'data', addr, value, length: Number(length), bigEndian, cpu };
  }
  if (path !== undefined) return { kind: 'file', path, addr, raw, cpu };
  if (addr !== undefined && cpu !== undefined && !raw) return { kind: 'entry', addr, cpu };
  throw new InputError('expected addr,data,data-len or file[,addr] or addr,cpu-num');
}

/** Reads what follows `-device`, with or without the word `loader`. */
export function parseLoaderOption(text: string): LoaderOption {
  return atPlace(`loader option ${text}`, () => interpret(fieldsOf(text)));
}
