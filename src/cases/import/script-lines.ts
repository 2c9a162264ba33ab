import type { ControlCommand } from '../../qemu/board/board.js';
import {
  accessFor,
  formatQtestAccess,
  isAccessVerb,
  parseQtestAccess,
  parseQtestReply,
  type QtestAccess,
  type QtestOrder,
} from '../../qemu/board/qtest-command.js';
import { parseCInteger } from '../../qemu/c-integer.js';
import type { Bytes } from '../../scenario/bytes.js';
import { atPlace, InputError, LimitError } from '../../scenario/errors.js';
import { LIMITS } from '../../scenario/limits.js';
import { verbIn, type ScriptCommand } from './conversation.js';

const PCI_CONFIG_DATA = 0xcfcn;

/** A command of a script, understood and in our own spelling. */
export interface ScriptLine {
  place: string;
  command: string;
  /** Absent for a control command, such as `clock_step`. */
  access?: QtestAccess;
  /** What a read gave, if that is known. */
  gave?: Bytes;
}

type ScriptAccess = QtestAccess & Pick<ScriptLine, 'gave'>;

function controlCommand(text: string): string {
  const [verb = '', ...words] = text.split(/\s+/);
  if (!/^[ -~]+$/.test(text.replace(/\s/g, ' '))) throw new InputError(`${verb} takes only ASCII`);
  if (!verb.startsWith('clock_')) return [verb, ...words].join(' ');
  return parseCInteger(words[0] ?? '') === undefined ? verb : `${verb} ${words[0]}`;
}

export function scriptLinesOf(commands: readonly ScriptCommand[], order: QtestOrder): ScriptLine[] {
  let total = 0;
  return commands.flatMap(({ place, text, reply }): ScriptLine[] => {
    if (verbIn(text) === 'endianness') return [];
    if (!isAccessVerb(verbIn(text))) return [{ place, command: atPlace(place, () => controlCommand(text)) }];
    const access = atPlace(place, () => parseQtestAccess(text, order));
    if ((total += access.length) > LIMITS.accessedBytes)
      throw new LimitError(
        `${place}: the commands so far access more than the limit of ${LIMITS.accessedBytes} bytes`,
      );
    const gave = reply && atPlace(reply.place, () => parseQtestReply(reply.text, access, order));
    const plain = accessFor(access.port, access.addr, access.length, access.data);
    return plain ? [{ place, command: formatQtestAccess(plain, order), access: plain, gave }] : [];
  });
}

export const isPciConfig = ({ port, addr }: QtestAccess): boolean =>
  port && addr >> 3n === PCI_CONFIG_DATA >> 3n;

/** Up to the last write to PCI configuration space that other accesses follow: it is how a script places a BAR. */
export function likelySetup(lines: readonly ScriptLine[]): number {
  const end = lines.findIndex(({ access }) => access && !isPciConfig(access));
  const leading = lines.slice(0, Math.max(0, end));
  return leading.findLastIndex(({ access }) => access?.data && access.addr >= PCI_CONFIG_DATA) + 1;
}

/** How many lines hold the first `count` accesses. */
export function linesOfAccesses(lines: readonly ScriptLine[], count: number): number {
  const ends = lines.flatMap(({ access }, i) => (access ? [i + 1] : []));
  return count === 0 ? 0 : (ends[count - 1] ?? lines.length);
}

/** A script as a case holds it. */
export interface SplitScript {
  setup: ScriptLine[];
  /** One for each step. */
  accesses: ScriptAccess[];
  control: ControlCommand[];
}

export function splitScript(lines: readonly ScriptLine[], setupCount: number): SplitScript {
  const script: SplitScript = { setup: lines.slice(0, setupCount), accesses: [], control: [] };
  for (const { access, command, gave } of lines.slice(setupCount)) {
    if (access) script.accesses.push({ ...access, gave });
    else script.control.push({ before: script.accesses.length, command });
  }
  return script;
}
