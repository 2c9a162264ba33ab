import { setTimeout as pause } from 'node:timers/promises';
import type { Crash } from '../../host/crash.js';
import { HarnessError } from '../../scenario/errors.js';
import { LOG_FLOOD, QemuStopped } from '../qemu-process.js';
import { bareReply, type IrqChange, type QtestReply } from '../qtest-reply.js';
import type { LiveBoard } from './live-board.js';
import { migrate, MigrationError, qtestState } from './migrate.js';
import { cannotTrace, RunningBoard, type BoardSettings } from './running-board.js';

/** Resets the machine, as the monitor's command of that name does. */
export const RESET = 'system_reset';
/** Saves the machine and loads it into a fresh QEMU, where the script goes on. */
export const MIGRATE = 'migrate';

/** Long enough for the work that a command leaves to another thread. */
const SETTLING_MS = 40;
const NO_OP = ['endianness'];
/**
 * QEMU's main loop has a turn after each read of its input. A batch that fits in the socket is read in the same pieces
 * every time, so that work which a write leaves for later, such as a reset, comes at the same command in each run.
 */
const MAX_BATCH_COMMANDS = 3000;

export interface ScriptOptions {
  /** Replies have their calls and refusals. Otherwise QEMU logs nothing, and is three times as quick. */
  trace?: boolean;
  /** QEMU finishes the work of one command before it sees the next, as under libqtest. Otherwise it is as with a pipe. */
  paced?: boolean;
  /** For one command. The default is the board's. */
  timeoutMs?: number;
  /** It may run in a fork of a started QEMU. Forks share one address layout and lack threads, so confirm without. */
  fork?: boolean;
  /** Devices take each access for one by the first CPU. */
  currentCpu?: boolean;
  /** Called once for each command, and implies `paced`. */
  afterEach?: (reply: QtestReply, index: number, qemu: RunningBoard) => Promise<void> | void;
}

export interface ScriptRun {
  /** One for each command before the one that failed, if any did. QEMU may also die just after the last. */
  replies: QtestReply[];
  crash?: Crash;
  migrationError?: { side: 'save' | 'load'; message: string };
}

/** One go at a script, from the board's start. */
class Attempt {
  readonly replies: QtestReply[] = [];
  private readonly settings: BoardSettings;
  private readonly timeoutMs: number;
  private qemu!: RunningBoard;
  private setupReplies: QtestReply[] = [];
  private inFork = false;

  constructor(
    private readonly board: LiveBoard,
    private readonly script: readonly string[],
    private readonly options: ScriptOptions,
    /** The commands that flooded the log in earlier attempts, by rising index. */
    private readonly floods: readonly number[],
  ) {
    this.settings = board.settings;
    this.timeoutMs = options.timeoutMs ?? board.settings.timeoutMs;
  }

  async run(): Promise<ScriptRun> {
    const { script, replies, options } = this;
    const needsMonitor =
      options.afterEach !== undefined || this.floods.length > 0 || script.includes(MIGRATE);
    const fork = options.fork && !needsMonitor ? await this.board.fork(options.trace ?? false) : undefined;
    this.inFork = fork !== undefined;
    this.qemu = fork ?? (await RunningBoard.boot(this.settings));
    this.setupReplies = this.qemu.setupReplies;
    try {
      await this.prepare();
      while (replies.length < script.length) await this.advance();
      if (!fork) await pause(SETTLING_MS);
      await this.catchUp();
      return { replies };
    } catch (error) {
      if (error instanceof QemuStopped) return { replies, crash: error.crash };
      if (!(error instanceof MigrationError)) throw error;
      return { replies, migrationError: { side: error.side, message: error.message } };
    } finally {
      await (fork ? fork.endFork() : this.qemu.close());
    }
  }

  private async prepare(): Promise<void> {
    const { qemu, options } = this;
    qemu.stopsAtFlood = options.trace ?? false;
    if (options.trace && !this.inFork && !(await qemu.startTracing())) throw cannotTrace(qemu.binary);
    if (options.currentCpu && (await qemu.send(['mmiofuzz lend-cpu']))[0]?.text !== 'done')
      throw new HarnessError(`${qemu.binary} cannot be lent a current CPU`);
  }

  /**
   * Lets QEMU do what a command left to its main loop, as for an ioeventfd or a bottom half. In the turn that does so
   * it may answer one more command first, so this takes two. Gives the interrupts that came of it.
   */
  private async catchUp(): Promise<IrqChange[]> {
    const turn = (): Promise<QtestReply[]> => this.qemu.send(NO_OP, this.timeoutMs);
    return [...(await turn()), ...(await turn())].flatMap(({ irqs }) => irqs);
  }

  private standsAlone(index: number): boolean {
    return this.script[index] === RESET || this.script[index] === MIGRATE || this.floods.includes(index);
  }

  /** Runs the next command, or all that can go in one batch. */
  private async advance(): Promise<void> {
    const { script, replies, options } = this;
    const first = replies.length;
    if (options.paced || options.afterEach || this.standsAlone(first)) {
      const reply = await this.runAlone(first);
      // An earlier attempt has already passed on the commands before its flood.
      if (first >= (this.floods.at(-1) ?? 0)) await options.afterEach?.(reply, first, this.qemu);
      replies.push(reply);
      return;
    }
    let end = first + 1;
    while (end < Math.min(script.length, first + MAX_BATCH_COMMANDS) && !this.standsAlone(end)) end++;
    try {
      for (const reply of await this.qemu.sendChecked(script.slice(first, end), this.timeoutMs))
        replies.push(reply);
    } catch (error) {
      if (error instanceof QemuStopped) for (const reply of error.replies) replies.push(reply);
      throw error;
    }
  }

  private async runAlone(index: number): Promise<QtestReply> {
    const isUnlogged = this.floods.includes(index);
    if (isUnlogged) await this.qemu.monitor('log none');
    const answer = await this.perform(this.script[index] as string);
    const late = await this.catchUp();
    const reply = { ...answer, irqs: [...answer.irqs, ...late] };
    if (!isUnlogged) return reply;
    await this.qemu.startTracing();
    return { ...reply, untraced: true };
  }

  private async perform(command: string): Promise<QtestReply> {
    const { qemu, timeoutMs } = this;
    if (command === MIGRATE) {
      const sent = [...(this.settings.setup ?? []), ...this.script.slice(0, this.replies.length)];
      this.qemu = await migrate(
        qemu,
        this.settings,
        qtestState(sent, [...this.setupReplies, ...this.replies]),
      );
      await qemu.close();
      await this.prepare();
      // What the load did to interrupt lines is no event of the script's.
      await this.catchUp();
      return bareReply(true, '');
    }
    if (command !== RESET) return (await qemu.sendChecked([command], timeoutMs))[0] as QtestReply;
    if (!this.inFork) await qemu.qmp('system_reset', {}, timeoutMs);
    const [reply] = await qemu.sendChecked(this.inFork ? ['mmiofuzz reset'] : NO_OP, timeoutMs);
    return { ...(reply as QtestReply), text: '' };
  }
}

/**
 * The one way to run a script on a board: qtest commands, {@link RESET} and {@link MIGRATE}. It starts from power-on and
 * the board's set-up. A death or a hang is a result; a board that will not start, or a malformed command, is an error.
 */
export async function runScript(
  board: LiveBoard,
  script: readonly string[],
  options: ScriptOptions = {},
): Promise<ScriptRun> {
  for (const floods: number[] = []; ;) {
    const run = await new Attempt(board, script, options, floods).run();
    if (run.crash?.complaint !== LOG_FLOOD) return run;
    // A flood that the command only set off may come before a later reply, or after the last.
    const index = Math.min(run.replies.length, script.length - 1);
    if (floods.includes(index))
      return withoutTraces(
        await runScript(board, script, { ...options, trace: false, afterEach: undefined }),
        run,
      );
    floods.push(index);
  }
}

/** A run with no log, and the traced replies of another as far as that got. */
function withoutTraces(run: ScriptRun, traced: ScriptRun): ScriptRun {
  return {
    ...run,
    replies: run.replies.map((reply, i) => traced.replies[i] ?? { ...reply, untraced: true }),
  };
}
