import type { Machine } from '../../qemu/board/board.js';
import type { PlacedLine } from '../../qemu/board/mtree-dump.js';
import { isAccessVerb, isControlVerb, usageOf } from '../../qemu/board/qtest-command.js';
import { atPlace, InputError } from '../../scenario/errors.js';
import { suggestion } from '../../scenario/suggest.js';
import { Conversation, verbIn, type ScriptCommand } from './conversation.js';
import type { Skipped } from './report-lines.js';
import { ShellReader } from './shell-reader.js';
import { monitorCommandsIn } from './transcripts.js';

const COMMON_VERBS = ['read', 'write', 'out'].flatMap((verb) => [...'bwl'].map((size) => verb + size));
const MAX_QUOTED = 20;
const LOG_PREFIX = /^(\[DMA\] *)?(?:\[DOUBLE-FETCH\] *)?(?:\[([RSI]) +\+? ?\d+[.,]\d+\] ?)?/;
const REPLY = /^(?:OK(?: (\S+))?|(FAIL|ERR)(?: (.*))?)$/;
const NUMBER = String.raw`[-+]?(?:0x[0-9a-f]+|\d+)`;
/** Outside a script, `read` and `write` may start a sentence, and any verb may be named in one. */
const COMMAND = new RegExp(
  [
    String.raw`^(?:(?:read|write)[bwlq]|(?:in|out)[bwl])\s+[-+]?\d`,
    String.raw`^(?:(?:b64)?(?:read|write)|memset)\s+(?:${NUMBER}\s+${NUMBER}(?:\s|$)|0x\w+$)`,
    String.raw`^clock_(?:step|set)(?:\s+${NUMBER}|$)|^endianness$`,
    String.raw`^(?:irq_intercept_(?:in|out)|set_irq_in)\s+\S+(?:\s+\S+\s+\d+\s+-?\d+)?$|^(?:rtas|module_load)(?:\s+\S+){2,5}$`,
  ].join('|'),
  'i',
);
/** A word that qtest does not know, with numbers for arguments; or a mark that lines are missing. */
const STRANGE_COMMAND = new RegExp(String.raw`^[a-z]\w*(?: ${NUMBER})+$|^[[(<]?(?:\.\.\.|…|snip)[\])>]?$`);

/** An item of a list that is a command and no more. */
const LISTED_COMMAND = new RegExp(
  String.raw`^(?:\d+[.)]|[-*•])\s+(?:(?:Type|Send|Enter|Run):? )?\x60?([a-z]\w*(?: ${NUMBER})*)\x60?\.?$`,
  'i',
);
const MENTIONED_COMMAND = /\b(?:(?:read|write)[bwlq]|(?:in|out)[bwl]) +0x[\da-f]+|\bwrite 0x\w+ 0x\w+ 0x/i;
const SHELL_LOOP = /^[$({ ]*(?:for \w+ in |for \(\(|while .*; *do\b)/;

/** A script, and the QEMU command line that it is for. */
export interface Reproducer {
  /** Where it starts. */
  place: string;
  machine?: Machine;
  commands: ScriptCommand[];
  /** What it holds that cannot be run, and why. */
  dropped: Skipped[];
}

interface Draft extends Pick<Reproducer, 'place' | 'machine' | 'dropped'> {
  script: Conversation;
  log: Conversation;
  /** Lines that have a command in them, but are none. */
  mentions: PlacedLine[];
  /** The words of its command line that were left out. */
  unset?: Skipped[];
  /** Its command line takes qtest commands. A report may also show how the guest was run. */
  feedsQtest?: boolean;
  /** Its script is in a here-document or the like, so nothing around it is a part of it. */
  enclosed?: boolean;
  /** No later command belongs to it. */
  closed?: boolean;
}

const isCommand = (text: string): boolean => COMMAND.test(text) && /^[a-z\d_]+$/.test(verbIn(text));
const isKnownVerb = (verb: string): boolean =>
  isAccessVerb(verb) || isControlVerb(verb) || verb === 'endianness';
const withoutRemark = (text: string): string =>
  text
    .replace(/\s(#|\/[/*]).*$|\\$/s, '')
    .trim()
    .replace(/\s+/g, ' ');

/** An access without what somebody wrote beside it, as in `writel 0x10 0x1, which starts the DMA`. */
function withoutAnnotation(text: string): string {
  const words = text.split(' ');
  if (!isAccessVerb(verbIn(text))) return text;
  return words
    .slice(0, 1 + usageOf(verbIn(text)).length)
    .join(' ')
    .replace(/(?<=\w)[.,:;]$/, '');
}

const endsAt = (text: string, end?: string): boolean =>
  end !== undefined && /^\s*(\w+)\W*$/.exec(text)?.[1] === end;

/** A here-document with no command in it writes some other file, and one with no end is read as loose text. */
function holdsScript(lines: readonly PlacedLine[], from: number, end: string): boolean {
  let hasCommand = false;
  for (let at = from, text; (text = lines[at]?.text) !== undefined && !/<< ?['"]?[A-Z]/.test(text); at++) {
    if (endsAt(text, end)) return hasCommand;
    hasCommand ||= isKnownVerb(verbIn(text.trim()));
  }
  return false;
}

/** Where nothing marks the ends of a script, a command in a spelling that we do not know must not vanish. */
function unread(mentions: readonly PlacedLine[], commands: readonly ScriptCommand[]): Skipped[] {
  const gistOf = ({ text }: PlacedLine): string | undefined =>
    MENTIONED_COMMAND.exec(text)?.[0].toLowerCase();
  const known = new Set(commands.map(gistOf));
  return mentions
    .filter((line) => !known.has(gistOf(line)))
    .map((line) => ({ ...line, reason: 'it may be meant as a command' }));
}

/** Gathers the qtest scripts and logs of a report, each with the QEMU command line round it. */
export class ScriptReader {
  private readonly drafts: Draft[] = [];
  private readonly shell = new ShellReader();
  private hereDocumentEnd: string | undefined;
  /** The command on the line before. A mailer may have wrapped its data. */
  private previous: ScriptCommand | undefined;
  /** A shell's loop that has not ended yet. */
  private loop: PlacedLine | undefined;

  constructor(private readonly skipped: Skipped[]) {}

  /** Returns how many lines from `at` on were a part of a script. */
  take(lines: readonly PlacedLine[], at: number): number {
    const { place, text: indented } = lines[at] as PlacedLine;
    const text = indented.trim();
    if (endsAt(text, this.hereDocumentEnd)) {
      this.hereDocumentEnd = this.previous = undefined;
      this.draft(place).closed = this.draft(place).script.commands.length > 0;
      return 1;
    }
    if (this.extendsPrevious(withoutRemark(text))) return 1;
    if (SHELL_LOOP.test(text)) this.loop = { place, text };
    else if (/^done\b/.test(text)) this.loop = undefined;
    if (this.hereDocumentEnd === undefined)
      return (
        this.takeShell(lines, at) || Number(this.takeLine(place, LISTED_COMMAND.exec(text)?.[1] ?? text))
      );
    const expanded = atPlace(place, () => this.shell.expand(text));
    return Number(this.takeLine(place, expanded, true));
  }

  finish(): Reproducer[] {
    const all = this.drafts.map((draft) => ({ ...draft, commands: this.commandsOf(draft) }));
    const enclosed = all.filter((draft) => draft.enclosed).flatMap(({ commands }) => commands);
    // Prose quotes a line or two of the script that it is about.
    const known = new Set(enclosed.map(({ text }) => withoutAnnotation(text)));
    const isQuoted = ({ text }: PlacedLine): boolean => known.has(withoutAnnotation(text));
    const real = all.filter(({ commands, ...draft }) => {
      const isAnnotated = commands.some(({ text }) => text !== withoutAnnotation(text));
      const isSurelyScript = draft.enclosed || (draft.feedsQtest && !isAnnotated);
      if (isSurelyScript || commands.length > MAX_QUOTED || !commands.every(isQuoted))
        return commands.length > 0;
      for (const { place, text } of commands)
        this.skipped.push({ place, text, reason: 'repeats the script' });
      return false;
    });
    let last = all.find(({ machine }) => machine)?.machine;
    return (real.length > 0 ? real : all.slice(0, 1)).map((draft) => ({
      place: draft.place,
      machine: (last = draft.machine ?? last),
      commands: draft.commands.map((command) => ({ ...command, text: withoutAnnotation(command.text) })),
      dropped: [
        ...(draft.unset ?? []),
        ...draft.dropped,
        ...(draft.enclosed ? [] : unread(draft.mentions, draft.commands)),
      ],
    }));
  }

  private draft(place: string, fresh = false): Draft {
    const [script, log] = [new Conversation(this.skipped), new Conversation(this.skipped)];
    if (fresh || this.drafts.length === 0)
      this.drafts.push({ place, script, log, mentions: [], dropped: [] });
    return this.drafts.at(-1) as Draft;
  }

  /** A log that repeats the script only lends its replies. */
  private commandsOf({ script, log, dropped }: Draft): ScriptCommand[] {
    for (const conversation of [script, log]) conversation.match();
    const [written, logged] = [script.commands, log.commands];
    const starts = [0, written.length - logged.length];
    const start = starts.find((from) => logged.every(({ text }, i) => written[from + i]?.text === text));
    for (const [i, { place, text, reply, failed }] of written.length > 0 ? logged.entries() : []) {
      const own = start === undefined ? undefined : written[start + i];
      if (own) Object.assign(own, { reply: own.reply ?? reply, failed: own.failed || failed });
      else this.skipped.push({ place, text, reason: 'this log is not of the script' });
    }
    return (written.length > 0 ? written : logged).filter(({ place, text, failed }) => {
      const reason = failed ? "the reporter's QEMU answered FAIL" : 'not a command that can be replayed';
      const usable = !failed && isKnownVerb(verbIn(text));
      if (!usable) dropped.push({ place, text, reason });
      return usable;
    });
  }

  private extendsPrevious(text: string): boolean {
    const { previous } = this;
    if (!previous || !/^(0x)?[0-9a-f]+( (0x)?[0-9a-f]+){0,2}$/i.test(text)) return false;
    const [verb = '', ...given] = previous.text.split(' ');
    const [, length, data = ''] = given;
    const lacksWords = isAccessVerb(verb) && given.length < usageOf(verb).length;
    const lacksData = verb === 'write' && !text.includes(' ') && data.length - 2 < 2 * Number(length);
    if (!lacksWords && !lacksData) return false;
    previous.text += `${lacksWords ? ' ' : ''}${text}`;
    return true;
  }

  private takeLine(place: string, whole: string, enclosed = false): boolean {
    const [prefix = '', dma, direction] = LOG_PREFIX.exec(whole) ?? [];
    const line: ScriptCommand = { place, text: withoutRemark(whole.slice(prefix.length)) };
    const followsCommand = this.previous !== undefined;
    this.previous = undefined;
    let draft = this.draft(place);
    const reply = REPLY.exec(line.text);
    if (reply) {
      const [, value, failure, why] = reply;
      draft[direction ? 'log' : 'script'].answer({ place, text: value ?? why ?? '', failed: !!failure });
      return true;
    }
    if (direction === 'I' && line.text === 'OPENED' && draft.log.commands.length > 0) this.draft(place, true);
    if (direction === 'I' || direction === 'S' || /^IRQ (raise|lower) \d/.test(line.text)) return true;
    const wanted = direction || enclosed ? /^[^#`~]/.test(line.text) : isCommand(line.text);
    if (!wanted && !this.isStrange(line, followsCommand)) {
      if (!/^[#-]/.test(line.text) && MENTIONED_COMMAND.test(line.text)) draft.mentions.push(line);
      return false;
    }
    if (!direction && draft.closed) draft = this.draft(place, true);
    if (this.loop) draft.dropped.push({ ...this.loop, reason: 'a loop, whose body is taken once' });
    this.loop = undefined;
    draft[direction ? 'log' : 'script'][dma ? 'fillMemory' : 'ask'](line);
    this.previous = line;
    return true;
  }

  private isStrange({ place, text }: PlacedLine, followsCommand: boolean): boolean {
    if (!STRANGE_COMMAND.test(text) || /^(read|write) /.test(text)) return false;
    const verb = verbIn(text);
    const hint = verb.length > 3 && text.includes(' 0x') && suggestion(verb, COMMON_VERBS);
    if (hint) throw new InputError(`${place}: unknown qtest command ${JSON.stringify(verb)}${hint}`);
    return followsCommand;
  }

  private takeShell(lines: readonly PlacedLine[], at: number): number {
    const command = this.shell.read(lines, at, isCommand);
    if (!command) return 0;
    const { machine, feedsQtest, input, hereDocumentEnd: end, lineCount } = command;
    const { place } = lines[at] as PlacedLine;
    let draft = this.draft(place);
    const hasCommands = draft.script.commands.length + draft.log.commands.length > 0;
    const encloses = end !== undefined || (feedsQtest && input.length > 0);
    if (hasCommands && (encloses || (feedsQtest && draft.feedsQtest))) draft = this.draft(place, true);
    else if (!hasCommands) draft.place = place;
    if (machine && (feedsQtest || !draft.machine)) {
      const reason = 'the text does not set this variable';
      const unset = command.unset.map((text) => ({ place, text, reason }));
      Object.assign(draft, { machine, feedsQtest, unset });
    }
    if (end !== undefined && holdsScript(lines, at + lineCount, end)) this.hereDocumentEnd = end;
    for (const text of input.flatMap((line) => (feedsQtest ? line : (monitorCommandsIn(line) ?? line))))
      this.takeLine(place, text.trim(), feedsQtest);
    draft.enclosed ||= encloses;
    // A script that comes before its command line, or within it, ends there.
    draft.closed ||= feedsQtest && draft.script.commands.length > 0;
    this.previous = undefined;
    if (/\bdone\b/.test(lines[at + lineCount - 1]?.text ?? '')) this.loop = undefined;
    return lineCount;
  }
}
