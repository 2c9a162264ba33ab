import type { ChildProcess } from 'node:child_process';
import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { endChild, fateOf, signalNamed, spawnChild } from '../host/children.js';
import { crashOf, faultOf, hangOf, type Crash } from '../host/crash.js';
import { HangTimer } from '../host/hang-timer.js';
import { readLines } from '../host/lines.js';
import { Tail } from '../host/tail.js';
import { HarnessError } from '../scenario/errors.js';
import { mayWriteTo, sealedArguments } from './board/sealed-arguments.js';
import { ChildMemory } from './child-memory.js';
import { ReplyReader, type QtestReply } from './qtest-reply.js';
import { sealedCommand, type Command } from './seal/sealed-command.js';
import { openSharedPipe } from './shared-pipe.js';
import { requireQemu } from './version.js';

const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_LINE_LENGTH = 64 << 20;
/** QEMU logs these in about half a second. A DMA to nowhere can log for minutes. */
const FLOOD_LINES = 300_000;
/** The complaint of a QEMU that was ended because our own logging would have made it look hung. */
export const LOG_FLOOD = 'logged without end';

/** A stopped machine with qtest on standard input and output. Some builds lack the qtest accelerator. */
export const QTEST_ARGS = '-display none -machine accel=qtest:tcg -S -qtest stdio -qtest-log none'.split(' ');
const QMP_ARGS = ['-chardev', 'socket,id=mmiofuzz-qmp,fd=3', '-qmp', 'chardev:mmiofuzz-qmp'];
/** What QEMU says of our own arguments. */
const OUR_NOISE = /invalid accelerator qtest|falling back to tcg|hub \d+ is not connected to host network/;
/** How QEMU words the errors that the seal gives it. */
const SEALED_OFF =
  /Read-only file system|Operation not permitted|File too large|Inappropriate ioctl|Failed to create (Unix )?socket/i;
const SEAL_HINT =
  'QEMU runs sealed. It can open no connection and no device of the host, and what it writes to is a private copy of ' +
  'at most 1 GiB of data (-drive has no such limit). Leave out what needs more, among:';
const FORK_ENDED = /^mmiofuzz: fork ended (\d+) (\d+)$/;

/** QEMU died, or was ended for not answering. The message has the last that it printed. */
export class QemuStopped extends HarnessError {
  constructor(
    readonly crash: Crash,
    /** To the commands before the one that it stopped at. */
    readonly replies: QtestReply[] = [],
  ) {
    super(crash.detail);
  }
}

interface QmpReply {
  return?: unknown;
  error?: { desc: string };
}

/** The answers that the one caller is waiting for. */
interface Exchange {
  expected: number;
  qtest: QtestReply[];
  qmp: QmpReply[];
  timer: HangTimer;
  settle(): void;
}

/** The fork that takes qtest's commands in place of QEMU itself. */
interface Fork {
  end?: Crash;
  gone: Promise<void>;
  onGone(): void;
}

/** A stock QEMU as our sealed child, with qtest and QMP. One caller at a time, who closes it. */
export class QemuProcess {
  readonly memory: ChildMemory;
  /** Descriptor 4, which carries a migration, or the order to end a fork. */
  readonly sideChannel: Socket;
  /** While it is set, a command that floods the log ends QEMU with {@link LOG_FLOOD}. */
  stopsAtFlood = false;
  private readonly child: ChildProcess;
  private readonly monitorSocket: Socket;
  private readonly output: Socket;
  /** Since the last reply. */
  private readonly tail = new Tail();
  private linesSinceReply = 0;
  private exchange: Exchange | undefined;
  private ownEnd: Crash | undefined;
  private fork: Fork | undefined;

  protected constructor(
    readonly binary: string,
    { command, args }: Command,
  ) {
    const { reader, writers } = openSharedPipe();
    this.output = reader;
    // A build with --enable-ubsan would otherwise print its finding and go on.
    const env = {
      ...process.env,
      UBSAN_OPTIONS: `halt_on_error=1:print_stacktrace=1:${process.env.UBSAN_OPTIONS ?? ''}`,
    };
    this.child = spawnChild(command, args, { stdio: ['pipe', ...writers, 'pipe', 'pipe'], env });
    writers.forEach((fd) => closeSync(fd));
    this.memory = new ChildMemory(this.child);
    this.monitorSocket = this.child.stdio[3] as Socket;
    this.sideChannel = this.child.stdio[4] as Socket;
    for (const stream of [this.child.stdin, this.sideChannel]) stream?.on('error', () => undefined);
    this.listen();
  }

  /** A stopped machine that logs nothing. `args` choose the board and its devices, and `ownArgs` are not the user's. */
  protected static commandFor(binary: string, args: readonly string[], ownArgs: string[]): Promise<Command> {
    const words = [...sealedArguments(args), ...ownArgs, ...QTEST_ARGS, ...QMP_ARGS];
    return sealedCommand(requireQemu(binary), words, mayWriteTo(args));
  }

  /** Waits for the monitor, and gives the replies to the first commands. Throws with QEMU's words if it does not start. */
  protected async greet(
    args: readonly string[],
    commands: string[],
    timeoutMs: number,
  ): Promise<QtestReply[]> {
    try {
      await this.qmp('qmp_capabilities', {}, timeoutMs);
      return await this.send(commands, timeoutMs);
    } catch (error) {
      await this.close();
      if (!(error instanceof QemuStopped)) throw error;
      const risks = SEALED_OFF.test(error.message) ? mayWriteTo(args) : [];
      const hint = risks.length > 0 ? `\n${SEAL_HINT} ${risks.join(', ')}` : '';
      throw new QemuStopped({ ...error.crash, detail: `${this.binary} ${error.message}${hint}` });
    }
  }

  get running(): boolean {
    return this.end === undefined;
  }

  private get end(): Crash | undefined {
    return this.fork?.end ?? this.ownEnd;
  }

  /** Sends qtest commands all at once, and gives a reply for each. The timeout is for one. Throws {@link QemuStopped}. */
  async send(commands: readonly string[], timeoutMs = DEFAULT_TIMEOUT_MS): Promise<QtestReply[]> {
    if (commands.length === 0) return [];
    this.child.stdin?.write(`${commands.join('\n')}\n`);
    return (await this.answers(commands.length, timeoutMs)).qtest;
  }

  /** Runs a command of the human monitor, such as `info mtree -f`. */
  async monitor(commandLine: string): Promise<string> {
    const text = await this.qmp('human-monitor-command', { 'command-line': commandLine });
    return String(text).replaceAll('\r\n', '\n');
  }

  async qmp(command: string, parameters: object = {}, timeoutMs = DEFAULT_TIMEOUT_MS): Promise<unknown> {
    // probe/board/commands.c hands QEMU the side channel with a tab.
    const lead = command === 'getfd' ? '\t' : '';
    this.monitorSocket.write(`${lead}${JSON.stringify({ execute: command, arguments: parameters })}\n`);
    const [reply] = (await this.answers(1, timeoutMs)).qmp;
    if (reply?.error) throw new HarnessError(`${this.binary} refused ${command}: ${reply.error.desc}`);
    return reply?.return;
  }

  /**
   * From now on QEMU only forks, each time from its present state. `send` reaches the fork, which has no monitor, until
   * the next call. False if this QEMU cannot fork.
   */
  async forkAfresh(): Promise<boolean> {
    await this.endFork();
    const fork = {} as Fork;
    fork.gone = new Promise((resolve) => (fork.onGone = resolve));
    this.fork = fork;
    const [reply] = await this.send(['mmiofuzz fork']);
    if (reply?.text !== 'done') this.fork = undefined;
    return this.fork !== undefined;
  }

  /** Waits until the fork has gone and all that it printed has been read. */
  async endFork(): Promise<void> {
    if (!this.fork || this.ownEnd) return;
    this.complain('was closed');
    await this.fork.gone;
    this.fork = undefined;
  }

  async close(): Promise<void> {
    this.fork = undefined;
    this.complain('was closed');
    this.memory.close();
    await endChild(this.child);
    for (const stream of [this.output, this.monitorSocket, this.sideChannel, this.child.stdin])
      stream?.destroy();
  }

  private listen(): void {
    const replies = new ReplyReader((line) => {
      const [, signal, status] = FORK_ENDED.exec(line) ?? [];
      if (signal === undefined) return void (OUR_NOISE.test(line) || this.tail.add(`${line}\n`));
      const name = signalNamed(Number(signal));
      this.stop(crashOf(name ? { signal: name } : { status: Number(status) }, this.tail.text));
      replies.forget();
      this.fork?.onGone();
    });
    const overflow = (): void => this.die(faultOf('flooded its output'));
    readLines(this.output, () => MAX_LINE_LENGTH, {
      overflow,
      line: (line) => {
        const reply = replies.take(line);
        if (!reply) {
          if (++this.linesSinceReply === FLOOD_LINES && this.stopsAtFlood) this.complain(LOG_FLOOD);
          return;
        }
        this.linesSinceReply = 0;
        this.tail.clear();
        this.received(this.exchange?.qtest.push(reply));
      },
    });
    readLines(this.monitorSocket, () => MAX_LINE_LENGTH, {
      overflow,
      line: (line, isCutOff) => {
        // The greeting and events are not answers.
        if (!isCutOff && /^\{\s*"(return|error)"/.test(line))
          this.received(this.exchange?.qmp.push(JSON.parse(line) as QmpReply));
      },
    });
    // Its last words may still be in the pipe when it exits.
    const drained = new Promise((resolve) => this.output.once('close', resolve));
    void Promise.all([fateOf(this.child), drained]).then(([{ error, ...ending }]) =>
      this.die(crashOf(ending, this.tail.text, error)),
    );
  }

  private received(count: number | undefined): void {
    this.exchange?.timer.progress();
    if (count === this.exchange?.expected) this.exchange?.settle();
  }

  private complain(complaint: string): void {
    if (!this.end) this.stop(faultOf(complaint, this.tail.text));
  }

  /** Ends the fork if there is one, and else QEMU. */
  private stop(crash: Crash): void {
    if (!this.fork) return this.die(crash);
    if (!this.fork.end) this.sideChannel.write('\n');
    this.fork.end ??= crash;
    this.exchange?.settle();
  }

  private die(crash: Crash): void {
    this.ownEnd ??= crash;
    void endChild(this.child);
    this.fork?.onGone();
    this.exchange?.settle();
  }

  private answers(expected: number, timeoutMs: number): Promise<Exchange> {
    return new Promise((resolve, reject) => {
      const exchange: Exchange = {
        expected,
        qtest: [],
        qmp: [],
        timer: new HangTimer(this.child.pid, timeoutMs, () => this.stop(hangOf(timeoutMs, this.tail.text))),
        settle: () => {
          exchange.timer.stop();
          this.exchange = undefined;
          if (this.end) reject(new QemuStopped(this.end, exchange.qtest));
          else resolve(exchange);
        },
      };
      this.exchange = exchange;
      if (this.end) exchange.settle();
    });
  }
}
