import type { Machine } from '../../qemu/board/board.js';
import type { PlacedLine } from '../../qemu/board/mtree-dump.js';
import { boardArguments, machineOf, qemuBinaryIn, shellWords } from '../../qemu/board/qemu-arguments.js';
import { parseCInteger } from '../../qemu/c-integer.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { evaluate } from './c-expression.js';
import { HERE_DOCUMENT } from './here-documents.js';

const MAX_COMMAND_LINE_CHARS = 100_000;
/** In a whole text, since each stray quote starts a search for its end. */
const MAX_QUOTED_LINES = 4000;

const PROMPT = /^\s*(?:\S*[$%#]|\[.*\][$#]|[❯➜])\s+/;
const ASSIGNMENT = /^(?:export +|local +|readonly +)?([A-Za-z_]\w*)(\+?)=(.*)$/s;
const LEADING_ASSIGNMENT = /^((?:export +)?\w+=(?:'[^']*'|"[^"]*"|[^\s;&'"])*) *(?:;|&&) */;
const PRINTING = /^[({]?\s*(?:(?:(?:for|while) .*;\s*)?do\s+)?(?:echo|printf)\s/;
const FORMAT_FIELD = /%(#?)(\d{0,2})l*([sbdiux])/g;
const QEMU_CALL = /(?:qemu-(?:system-\w+|kvm)(?:\.exe)?|\$\{?QEMU\w*\}?)["']?\s+[-\\<$]/;
export const VALUE_OPTIONS =
  'M|m|machine|device|drive|blockdev|netdev|chardev|object|global|display|qtest|accel|cpu|smp|serial|monitor|trace|audiodev|nic|net|d';
const WANTS_VALUE = new RegExp(`\\s--?(?:${VALUE_OPTIONS})$`);
const STARTS_OPTION = new RegExp(`^--?(?:${VALUE_OPTIONS}|nodefaults|nographic)(?:[\\s\\\\]|$)`);
const VARIABLE = /'[^']*'|\\.|\$(?:(\w+)|\{(\w+)(?:\[[@*]\])?(?::?[-=]([^}]*)|:\?[^}]*)?\})/gs;

/** One command of a shell, which may have taken several lines. */
interface ShellCommand {
  lineCount: number;
  machine?: Machine;
  /** Words of the QEMU command line that were left out, because the text does not set their variable. */
  unset: string[];
  /** QEMU takes qtest commands, rather than running a guest. */
  feedsQtest: boolean;
  /** What `echo`, `printf` or `<<<` gives. */
  input: string[];
  hereDocumentEnd?: string;
}

function hasOpenQuote(text: string): boolean {
  return /['"]|=\([^)]*$/.test(text.replace(/\\.|'[^']*'|"(?:[^"\\]|\\.)*"|\s#[^\n]*/gs, ''));
}

/** Prose may name QEMU too, and C has `<<`. A command starts its line, or follows a pipe or a wrapper. */
function startsCommand(text: string): boolean {
  if (ASSIGNMENT.test(text) || PRINTING.test(text) || /\s-qtest\s+(stdio|\\|unix:|\/dev\/null)/.test(text))
    return true;
  if (HERE_DOCUMENT.test(text) && /\bcat\b|qemu/i.test(text)) return true;
  // Its `-qtest` may come on a later line.
  if (/^["$./]\S* +(-.*)?\\$/.test(text)) return true;
  const at = text.search(QEMU_CALL);
  const wordBefore = text.slice(0, at).split(/\s+/).at(-2) ?? '';
  return at >= 0 && (/^$|[|;:]$|^(sudo|exec|--args)$|=/.test(wordBefore) || text.endsWith('\\'));
}

/** `text` with `next` on the end, if that line carries it on: after a backslash, or where a mail client folded it. */
function continued(text: string, next: string): string | undefined {
  const word = next.trimStart();
  // Windows continues a line with a caret.
  if (/\\$| \^$/.test(text)) {
    const head = text.slice(0, -1);
    // Pasting adds blank lines and indentation, and loses leading spaces.
    if (word === '') return text;
    if (head.endsWith(',') && !word.startsWith('-')) return head + word;
    return WANTS_VALUE.test(head) || STARTS_OPTION.test(word) ? `${head} ${word}` : head + next;
  }
  // A mail client may also fold after the hyphen in a name.
  if (/\s-.*[a-z\d]-$/.test(text) && /^[a-z\d]/.test(word)) return text + word;
  const isFolded =
    /\|$/.test(text) ||
    WANTS_VALUE.test(text) ||
    (/\s-|qemu/i.test(text) && /^(--?[a-zA-Z]|\\$|<<)/.test(word)) ||
    (HERE_DOCUMENT.test(text) && !/\sstdio\b/.test(text) && /\s-qtest\b|\\$/.test(word));
  return isFolded && word !== '' && !word.startsWith('```') ? `${text} ${word}` : undefined;
}

/** The simple commands of a line, without their redirections. A here-string becomes an `echo`. */
function simpleCommands(words: readonly string[]): string[][] {
  const commands: string[][] = [[]];
  for (let i = 0; i < words.length && !words[i]?.startsWith('#'); i++) {
    const word = words[i] ?? '';
    if (/^[|;&]+$/.test(word)) commands.push([]);
    else if (word === '<<<') commands.unshift(['echo', words[++i] ?? '']);
    else if (word === '<' && words[i + 1]?.startsWith('(')) commands.push([]);
    else if (/^\d?[<>]+[&-]?$/.test(word)) i += Number(words[i + 1] !== '<');
    else if (!/^([(){}]|do)$/.test(word)) commands.at(-1)?.push(word);
  }
  return commands;
}

/** As in a shell, the format is used again until the values run out. */
function formatted([format = '', ...values]: readonly string[]): string {
  const fields = format.match(FORMAT_FIELD)?.length ?? 0;
  let [text, next] = ['', 0];
  do {
    text += format.replace(FORMAT_FIELD, (_, prefixed: string, width: string, type: string) => {
      const value = values[next++] ?? '';
      const number = 'sb'.includes(type) ? undefined : parseCInteger(value);
      if (number === undefined) return value;
      const digits = number.toString(type === 'x' ? 16 : 10);
      return `${prefixed && '0x'}${digits.padStart(Number(width), width.startsWith('0') ? '0' : ' ')}`;
    });
  } while (fields > 0 && next < values.length && text.length < MAX_COMMAND_LINE_CHARS * 10);
  return text;
}

function printedBy([program = '', ...words]: readonly string[]): string[] {
  if (!/^\(?(echo|printf)$/.test(program)) return [];
  const parts = words.filter((word) => !/^-([neE]+|-)$/.test(word));
  const text = program.endsWith('echo') ? parts.join(' ') : formatted(parts);
  return text.replace(/^\$|\)$/g, '').split(/\\n|\n/);
}

/** The words after QEMU's name, up to any prose that follows them. A wrapper of another name shows by `-qtest`. */
function callIn(words: readonly string[]): { binary?: string; args: string[] } | undefined {
  const named = words.findIndex((word) => qemuBinaryIn(word) !== undefined || /^\$\{?QEMU/.test(word));
  if (named < 0 && !words.includes('-qtest')) return undefined;
  const args = words.slice(named < 0 ? words.findIndex((word) => word.startsWith('-')) : named + 1);
  const prose = args.findIndex((word, i) => /^[a-z]+[,.:]?$/i.test(word) && !args[i - 1]?.startsWith('-'));
  // QEMU's fuzzer starts its log with the target and the arguments.
  const fuzzed = /^Starting (\w+) with Arguments:|qemu-fuzz-(\w+)/.exec(words.join(' '));
  const binary = fuzzed ? `qemu-system-${fuzzed[1] ?? fuzzed[2]}` : qemuBinaryIn(words[named] ?? '');
  return { binary, args: prose < 0 ? args : args.slice(0, prose) };
}

/** Reads the shell commands of a report, and remembers the variables that they set. Nothing is run. */
export class ShellReader {
  private readonly variables = new Map<string, string>();
  private quotedLines = 0;
  /** The last that the text named. A debugger is given the binary first, and its arguments later. */
  private binary: string | undefined;

  /** Puts in the variables that the text has set. Others stay as they are. */
  expand(text: string): string {
    const valueOf = (name: string): bigint | undefined => parseCInteger(this.variables.get(name) ?? '');
    let room = MAX_COMMAND_LINE_CHARS;
    return text
      .replace(/"(\$\{\w+\[@\]\})"/g, '$1')
      .replace(VARIABLE, (whole, plain?: string, braced?: string, fallback?: string) => {
        const value = this.variables.get(plain ?? braced ?? '') ?? fallback ?? whole;
        if ((room -= value.length - whole.length) >= 0) return value;
        throw new InputError(
          `its variables hold more than the limit of ${MAX_COMMAND_LINE_CHARS} characters`,
        );
      })
      .replace(/\$\(\((.{1,200}?)\)\)(?!\))/g, (whole, sum: string) =>
        String(evaluate(sum, valueOf) ?? whole),
      );
  }

  /** The command that starts at a line, if one does. A line for which `isQtest` holds is never a part of it. */
  read(
    lines: readonly PlacedLine[],
    at: number,
    isQtest: (text: string) => boolean,
  ): ShellCommand | undefined {
    const { place, text: line } = lines[at] as PlacedLine;
    if (line.length > MAX_COMMAND_LINE_CHARS) return undefined;
    this.binary = /\bqemu-system-\w+/.exec(line)?.[0] ?? this.binary;
    let text = /`([^`]*qemu-[^`]*\s-[^`]*)`/.exec(line)?.[1] ?? line.replace(PROMPT, '').trimStart();
    if (!startsCommand(text)) return undefined;
    const mayQuoteLines = ASSIGNMENT.test(text) || PRINTING.test(text) || text.includes('<<<');
    let lineCount = 1;
    return atPlace(place, () => {
      for (let next; (next = lines[at + lineCount]?.text) !== undefined; lineCount++) {
        const inQuote = mayQuoteLines && this.quotedLines < MAX_QUOTED_LINES && hasOpenQuote(text);
        if (inQuote) this.quotedLines++;
        const longer = inQuote
          ? `${text}\n${next}`.replace('\\\n', '')
          : isQtest(next.trim())
            ? undefined
            : continued(text, next);
        if (longer === undefined) break;
        if ((text = longer).length <= MAX_COMMAND_LINE_CHARS) continue;
        if (inQuote) return undefined;
        throw new InputError(
          `the command line is longer than the limit of ${MAX_COMMAND_LINE_CHARS} characters`,
        );
      }
      // What follows an assignment on its line already sees it.
      for (let parts; (parts = LEADING_ASSIGNMENT.exec(text)); text = text.slice(parts[0].length))
        this.interpret(parts[1] ?? '', lineCount);
      return this.interpret(text.replace(/\\$/, ''), lineCount);
    });
  }

  private interpret(typed: string, lineCount: number): ShellCommand | undefined {
    const straight = typed
      .replace(/[“”]/g, '"')
      .replace(/[‘’]/g, "'")
      .replace(/(?<=\s)[–—](?=\w)/g, '-');
    const [, array, items] = /^(\w+\+?=)\((.*)\)$/s.exec(straight) ?? [];
    const text = this.expand(array ? `${array}"${items?.replaceAll('"', "'")}"` : straight);
    const hereDocumentEnd = HERE_DOCUMENT.exec(text)?.[1];
    const feedsQtest = /\s--?qtest\s/.test(text);
    // An apostrophe in a line that only looks like a command.
    if (hasOpenQuote(text) && !feedsQtest) return undefined;
    const commands = simpleCommands(shellWords(text.replace(/\s#[^\n'"]*'[^'\n]*$/, '')));
    for (const word of commands.flatMap((words) => words.slice(0, words[0] === 'export' ? undefined : 1))) {
      const [, name, adds, value = ''] = ASSIGNMENT.exec(word) ?? [];
      if (name) this.variables.set(name, `${adds ? `${this.variables.get(name) ?? ''} ` : ''}${value}`);
    }
    const input = commands.flatMap(printedBy);
    // A script may only print the arguments, for its reader to type.
    const printed = input.filter((line) => line.includes(' -qtest ') && !hasOpenQuote(line));
    const call = [...commands, ...printed.flatMap((line) => simpleCommands(shellWords(line)))]
      .map(callIn)
      .find((found) => found?.args.length);
    const isUnset = (word = ''): boolean => /\$[{\w]/.test(word);
    const words = boardArguments(call?.args ?? []);
    // An option goes with its value.
    const args = words.filter(
      (word, i) => !isUnset(word) && !(WANTS_VALUE.test(` ${word}`) && isUnset(words[i + 1])),
    );
    return {
      lineCount,
      machine: call && machineOf(call.binary ?? this.binary, args),
      unset: words.filter(isUnset),
      feedsQtest: call !== undefined && (feedsQtest || hereDocumentEnd !== undefined),
      input: input.filter((line) => !printed.includes(line)),
      hereDocumentEnd,
    };
  }
}
