// Sessions with QEMU's monitor, gdb, devmem and U-Boot, rewritten as qtest commands with their replies.
import type { PlacedLine } from '../../qemu/board/mtree-dump.js';
import { hex } from '../../scenario/bytes.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { evaluate, sizeOfType } from './c-expression.js';

const MAX_LINE_CHARS = 500;
const MAX_UNITS = 4096;
const SUFFIXES: Record<number, string> = { 1: 'b', 2: 'w', 4: 'l', 8: 'q' };
/** The monitor, gdb and devmem say byte, half, word and giant. U-Boot has qtest's letters. */
const WIDTHS: Record<string, number> = { b: 1, h: 2, w: 4, g: 8, l: 8 };
const U_BOOT_WIDTHS: Record<string, number> = { b: 1, w: 2, l: 4, q: 8 };

/** One load or store. */
interface Typed {
  addr: bigint;
  size: number;
  port?: boolean;
  /** A row of a dump, whose values are not kept. */
  isRow?: boolean;
  /** Its program prints hex with no `0x`. */
  printsBareHex?: boolean;
  /** Absent for a load. */
  value?: bigint;
}

const numberIn = (text = ''): bigint | undefined => evaluate(text, () => undefined);
const hexIn = (text: string): bigint => BigInt(`0x${text.replace(/^0x/i, '')}`);

/** The same access at `count` addresses in a row. */
function units(first: Typed, count: number): Typed[] {
  if (count > MAX_UNITS) throw new InputError(`${count} values are more than the limit of ${MAX_UNITS}`);
  return Array.from({ length: count }, (_, i) => ({ ...first, addr: first.addr + BigInt(i * first.size) }));
}

/** `xp /4wx ADDR`, `x/1xh ADDR`, `i /b PORT` and `o /w PORT VALUE`. */
function examine(text: string): Typed[] | undefined {
  const [, verb, count, letters = '', rest = ''] =
    /^(xp|x|i|o)\b *(?:\/(\d*)([a-z]*))? +(\S.*)$/.exec(text) ?? [];
  const [where, what] = verb === 'o' ? rest.split(/ +/) : [rest];
  const [addr, value] = [numberIn(where), numberIn(what)];
  if (addr === undefined || /[is]/.test(letters) || (verb === 'o' && value === undefined)) return undefined;
  const size = WIDTHS[/[bhwg]/.exec(letters)?.[0] ?? (letters.includes('c') ? 'b' : 'w')] as number;
  const accesses = units({ addr, size, value, port: verb === 'i' || verb === 'o' }, Number(count || 1));
  if (verb !== 'xp' || size >= 4 || accesses.length === 1) return accesses;
  // The monitor reads each row of its output as one buffer, so `xp /4bx` is a single access of 4 bytes.
  return accesses.flatMap(({ addr }, i) =>
    i % 8 === 0 ? [{ addr, size: size * Math.min(8, accesses.length - i), isRow: true }] : [],
  );
}

/** gdb's `p/x *(uint16_t *)ADDR`, `set *(int *)ADDR = VALUE` and `set {short}ADDR = VALUE`. */
function dereference(text: string): Typed[] | undefined {
  const [, cast, braced, where, what] =
    /^(?:p|print|set(?: var(?:iable)?)?)\b *(?:\/\w+)? *(?:\* *(?:\(([\w ]+)\* *\))?|\{([\w ]+)\})([^=]+)(?:=(.+))?$/.exec(
      text,
    ) ?? [];
  const [addr, value, size] = [numberIn(where), numberIn(what), sizeOfType(cast ?? braced ?? 'int')];
  if (addr === undefined || !size || (what !== undefined && value === undefined)) return undefined;
  return [{ addr, size, value }];
}

/** BusyBox's `devmem ADDR [WIDTH [VALUE]]`, and `devmem2`. */
function devmem(text: string): Typed[] | undefined {
  const [, where, width = 'w', what] =
    /^(?:sudo +)?(?:\S*busybox +)?\S*devmem2? +(\w+)(?: +(8|16|32|64|[bhwl])(?: +(\w+))?)?$/.exec(text) ?? [];
  const [addr, value] = [numberIn(where), numberIn(what)];
  if (addr === undefined || (what !== undefined && value === undefined)) return undefined;
  return [{ addr, size: WIDTHS[width] ?? Number(width) / 8, value }];
}

/** `md.b ADDR [COUNT]` and `mw.l ADDR VALUE [COUNT]`, all in hex. With no count, `md` shows 64 units. */
function uBoot(text: string): Typed[] | undefined {
  const [, verb, width = 'l', words = ''] =
    /^(md|mw)(?:\.([bwlq]))?((?: +(?:0x)?[\da-fA-F]{1,16}){1,3})$/.exec(text) ?? [];
  if (!verb) return undefined;
  const [addr = 0n, second, third] = words.trim().split(/ +/).map(hexIn);
  const size = U_BOOT_WIDTHS[width] as number;
  if (verb === 'md') return units({ addr, size, printsBareHex: true }, Number(second ?? 64));
  return second === undefined ? undefined : units({ addr, size, value: second }, Number(third ?? 1));
}

const PROMPT = /^(?:\((?:qemu|gdb)\)|\[[^\]]*\] ?[$#]|(?:[\w@:~/.()=-]+ ?){0,2}[$#>%]+) */;

function accessesIn(line: string): Typed[] | undefined {
  const text = line
    .trim()
    .replace(PROMPT, '')
    .replace(/\s+(#|\/\/|<-).*/, '');
  return examine(text) ?? dereference(text) ?? devmem(text) ?? uBoot(text);
}

export function qtestCommandOf({ addr, size, port, isRow, value }: Typed): string {
  if (isRow) return `read ${hex(addr)} ${size}`;
  const verb = value === undefined ? (port ? 'in' : 'read') : port ? 'out' : 'write';
  const stored = value === undefined ? '' : ` ${hex(BigInt.asUintN(8 * size, value))}`;
  return `${verb}${SUFFIXES[size]} ${hex(addr)}${stored}`;
}

/** The qtest commands for a line that `echo` feeds to a monitor, if it is such a line. */
export const monitorCommandsIn = (text: string): string[] | undefined =>
  examine(text.trim())?.map(qtestCommandOf);

interface Load extends Typed {
  /** Its place in the rewritten text, to be filled once the value shows. */
  reply: PlacedLine;
}

/** A row of values after their address; the answer of a port, of `devmem2` or of gdb; or a bare value. */
const ROW = /^(?:0x)?([\da-f]{1,16})(?: <[^>]*>)?:\s+(.+)$/i;
const ONE_VALUE =
  /^(?:port[bwl]\[\w+\] = |\$\d+ = |(?:Value|Read) at address .*: +|(?=0x))(0x[\da-f]+|-?\d+)\b/i;

/** Fills in the replies that a line of output gives. Returns whether it gave any. */
function answer(waiting: Load[], { place, text }: PlacedLine): boolean {
  const [, start, row] = ROW.exec(text.trim()) ?? [];
  const at =
    start === undefined ? waiting.length - 1 : waiting.findIndex(({ addr }) => addr === hexIn(start));
  // U-Boot puts the same bytes as text after a wide gap.
  const words = row?.split(/ {3,}/)[0]?.split(/\s+/) ?? ONE_VALUE.exec(text.trim())?.slice(1) ?? [];
  let answered = 0;
  for (const load of at < 0 ? [] : waiting.slice(at, at + words.length)) {
    const word = words[answered] ?? '';
    const value = numberIn(load.printsBareHex ? word.replace(/^(0x)?/, '0x') : word);
    if (value === undefined) break;
    Object.assign(load.reply, { place, text: `OK ${hex(BigInt.asUintN(8 * load.size, value))}` });
    answered++;
  }
  waiting.splice(at, answered);
  return answered > 0;
}

/** The same lines, with each command that reads or writes memory, and its output, in qtest's words. */
export function withTranscriptsAsQtest(lines: readonly PlacedLine[]): PlacedLine[] {
  const waiting: Load[] = [];
  return lines.flatMap((line) => {
    if (line.text.length > MAX_LINE_CHARS) return [line];
    const accesses = atPlace(line.place, () => accessesIn(line.text));
    if (!accesses) return answer(waiting, line) || /^\s*(q|quit|info \w+.*)$/.test(line.text) ? [] : [line];
    waiting.splice(0, waiting.length - MAX_UNITS);
    return accesses.flatMap((access) => {
      const reply = { ...line, text: '' };
      if (access.value === undefined && !access.isRow) waiting.push({ ...access, reply });
      return [{ ...line, text: qtestCommandOf(access) }, reply];
    });
  });
}
