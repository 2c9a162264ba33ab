import type { PlacedLine } from '../../qemu/board/mtree-dump.js';
import { boardArguments, machineOf, shellWords } from '../../qemu/board/qemu-arguments.js';
import { bytesToHex, hex } from '../../scenario/bytes.js';
import { atPlace, LimitError } from '../../scenario/errors.js';
import { LIMITS } from '../../scenario/limits.js';
import { Constants } from './c-constants.js';
import { CWalk } from './c-walk.js';
import type { Reproducer } from './qtest-script.js';

const USES_LIBQTEST = /\bqtest_(?:init|initf|start|(?:read|write|in|out)[bwlq]|buf\w+|mem\w+) *\(/;
const COMMENT_OR_STRING = /"(?:[^"\\\n]|\\.)*"|\/\*[^]*?\*\/|\/\/.*/g;
const STARTS = /^qtest_(?:initf?|start)$/;
const HARMLESS =
  /^(?:g_\w+|assert|printf|sizeof|BIT|return|qtest_(?:quit|end|add_\w+|get_arch|has_\w+|probe_child))$/;
/** Each call's command. Its arguments stand as `#0` for a number, `*0` for bytes and `@0` for a name. */
const FORMS: [RegExp, string][] = [
  [/^(read[bwlq]|in[bwl]|clock_step|clock_set)$/, '$1 #0'],
  [/^(write[bwlq]|out[bwl])$/, '$1 #0 #1'],
  [/^(buf|mem)read$/, 'read #0 #2'],
  [/^(buf|mem)write$/, 'write #0 #2 *1'],
  [/^q?memset$/, 'memset #0 #2 #1'],
  [/^clock_step_next$/, 'clock_step'],
  [/^(irq_intercept_(in|out))$/, '$1 @0'],
  [/^(irq_intercept_out)_named$/, '$1 @0 @1'],
  [/^set_irq_in$/, '$& @0 @1 #2 #3'],
];

/** The qtest command that a call of libqtest sends, if its arguments are constants. */
function commandOf(callee: string, given: readonly string[], constants: Constants): string | undefined {
  const verb = callee.replace(/^qtest_/, '');
  const args = verb === callee ? given : given.slice(1);
  const word = (field: string): string | undefined => {
    const text = args[Number(field[1])] ?? '';
    if (field.startsWith('@')) return /^"([!-~]+)"$/.exec(text)?.[1];
    const value = field.startsWith('#') ? constants.number(text) : constants.bytes(text);
    // A string ends with a zero, which its length may count.
    return typeof value === 'bigint' ? hex(value) : value && `0x${bytesToHex([...value, 0])}`;
  };
  const form = callee === 'memset' ? undefined : FORMS.find(([pattern]) => pattern.test(verb));
  if (!form) return undefined;
  const [name, ...fields] = verb.replace(...form).split(' ');
  const words = [name, ...fields.map(word)];
  return words.includes(undefined) ? undefined : words.join(' ');
}

/** The arguments of `qtest_init` or `qtest_initf`, with those of its format that are constants filled in. */
function machineText([format, ...values]: readonly string[], constants: Constants): string | undefined {
  const textOf = (code?: string): string | undefined => {
    const bytes = constants.bytes(code);
    return bytes && Buffer.from(bytes).toString();
  };
  return textOf(format)?.replace(/%l*[sdux]/g, (field) => {
    const value = values.shift();
    return textOf(value) ?? constants.number(value)?.toString(field.endsWith('x') ? 16 : 10) ?? field;
  });
}

/** Which of the lines that start at these places holds a character. */
function rowAt(starts: readonly number[], index: number): number {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((starts[middle] ?? 0) <= index) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The tests in C that uses libqtest, as scripts, and the lines that are not a part of them. */
export function readLibqtest(lines: readonly PlacedLine[]): {
  reproducers: Reproducer[];
  rest: PlacedLine[];
} {
  if (!lines.some(({ text }) => USES_LIBQTEST.test(text))) return { reproducers: [], rest: [...lines] };
  const code = lines
    .map(({ text }) => text)
    .join('\n')
    .replace(COMMENT_OR_STRING, (text) => (text.startsWith('"') ? text : text.replace(/./g, ' ')));
  const constants = new Constants();
  const used = new Set<number>();
  const reproducers: Reproducer[] = [];
  /** Accesses outside a test that starts its own QEMU. */
  const loose: Reproducer = { place: lines[0]?.place ?? '', commands: [], dropped: [] };
  let open: Reproducer | undefined;
  let [start, room] = [0, 2 * LIMITS.accessedBytes];
  const starts = lines.map(({ text }) => (start += text.length + 1) - text.length - 1);
  const walk = new CWalk(loose.place, code, constants, {
    end: () => (open = undefined),
    passed({ from, to }) {
      for (let row = rowAt(starts, from); open && (starts[row] ?? Infinity) <= to; row++) used.add(row);
    },
    call(callee, args, index) {
      if (HARMLESS.test(callee)) return;
      const row = rowAt(starts, index);
      const { place, text: line } = lines[row] as PlacedLine;
      const drop = (reason: string): void => {
        const { dropped } = open ?? loose;
        if (!dropped.some((known) => known.place === place))
          dropped.push({ place, text: line.trim(), reason });
      };
      if (STARTS.test(callee)) {
        reproducers.push((open = { place, commands: [], dropped: [] }));
        const text = machineText(args, constants);
        if (text === undefined || /%l*[sdux]/.test(text)) drop("QEMU's arguments are not constants");
        else open.machine = atPlace(place, () => machineOf(undefined, boardArguments(shellWords(text))));
        return;
      }
      const text = commandOf(callee, args, constants);
      if ((room -= text?.length ?? 0) < 0)
        throw new LimitError(
          `${place}: the commands so far hold more than the limit of ${LIMITS.accessedBytes} bytes`,
        );
      if (text !== undefined) (open ?? loose).commands.push({ place, text });
      else if (/^(for|while|if|switch)$/.test(callee)) drop('a loop or a choice, whose body is taken once');
      else if (open || /^(qtest_|(read|write|in|out)[bwlq]$)/.test(callee))
        drop('not a qtest command with constant arguments');
      if (text !== undefined) used.add(row);
    },
  });
  walk.run();
  const tests = reproducers.filter(({ commands }) => commands.length > 0);
  // One QEMU may serve a whole file, whose `main` starts it.
  if (tests.length === 0 && loose.commands.length > 0)
    tests.push({ ...loose, machine: reproducers[0]?.machine });
  return { reproducers: tests, rest: lines.filter((_, i) => tests.length === 0 || !used.has(i)) };
}
