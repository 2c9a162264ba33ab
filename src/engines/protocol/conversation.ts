import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { atMost } from '../../host/at-most.js';
import { endChild, fateOf, spawnChild } from '../../host/children.js';
import { crashOf, faultOf, hangOf } from '../../host/crash.js';
import { HangTimer } from '../../host/hang-timer.js';
import { readLines } from '../../host/lines.js';
import { withNativeFrames } from '../../host/native-frames.js';
import { Tail } from '../../host/tail.js';
import { HarnessError } from '../../scenario/errors.js';
import type { Failure } from '../engine.js';
import { Nonsense } from './messages.js';

/** How long a program gets to exit by itself once its input is closed, and write out its coverage or leaks. */
const GRACE_MS = 1000;
/** How long its pipes get to run dry once it has gone. Something that it started may be holding them open. */
const DRAIN_MS = 1000;
/** Below the longest string that V8 has. */
const LONGEST_LINE = 400 << 20;

export interface Program {
  command: string;
  args: string[];
  /** The descriptor on which it answers. What it writes to any other is its log. */
  answersOn: 1 | 3;
}

interface Request {
  /** Absent if the program speaks first. */
  text?: string;
  /** If not one. */
  answerCount?: number;
  /** For each answer. */
  timeoutMs: number;
  maxLineLength?: number;
  /** Takes each answer in turn. May throw {@link Nonsense}, or a {@link HarnessError} that `ask` passes on. */
  onAnswer(line: string): void;
}

/** One life of a program that answers lines with lines. After a failure it is over. */
export class Conversation {
  readonly log = new Tail();
  private readonly child: ChildProcess;
  private readonly fate: ReturnType<typeof fateOf>;
  private readonly drained: Promise<unknown>;
  /** Makes the failure from all that the program has printed, which is known only once it has gone. */
  private failure: ((printed: string) => Failure) | undefined;
  private maxLineLength = Infinity;
  private waiting: { request: Request; left: number; timer: HangTimer; wake(): void } | undefined;

  constructor({ command, args, answersOn }: Program) {
    this.child = spawnChild(command, args, { stdio: Array<'pipe'>(Math.max(3, answersOn + 1)).fill('pipe') });
    this.fate = fateOf(this.child);
    this.drained = new Promise((resolve) => this.child.once('close', resolve));
    this.child.stdin?.on('error', () => undefined);
    readLines(this.child.stdio[answersOn] as Readable, () => this.maxLineLength, {
      line: (line, isCutOff) => this.take(line.trim(), isCutOff),
      overflow: () => this.complain('flooded its output with a line that does not end'),
    });
    for (const stream of answersOn === 1 ? [this.child.stderr] : [this.child.stdout, this.child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        this.log.add(text);
        if (process.env.MMIOFUZZ_DEBUG) process.stderr.write(text);
      });
    }
    void this.fate.then(async ({ error, ...ending }) => {
      await atMost(DRAIN_MS, this.drained);
      this.fail((printed) => withNativeFrames(crashOf(ending, printed, error)));
    });
  }

  /** Sends text and waits for its answers. Gives the failure that came in place of one, if any did. */
  async ask(request: Request): Promise<Failure | undefined> {
    const { text = '', answerCount = 1, timeoutMs, maxLineLength = Infinity } = request;
    if (!this.failure) {
      this.maxLineLength = Math.min(maxLineLength, LONGEST_LINE);
      this.child.stdin?.write(text);
      const timer = new HangTimer(this.child.pid, timeoutMs, () =>
        this.fail((printed) => hangOf(timeoutMs, printed)),
      );
      await new Promise<void>((wake) => (this.waiting = { request, left: answerCount, timer, wake }));
      timer.stop();
    }
    if (!this.failure) return undefined;
    await this.end();
    return this.failure(this.log.text);
  }

  async close(): Promise<void> {
    this.child.stdin?.end();
    await atMost(GRACE_MS, this.fate);
    await this.end();
  }

  private async end(): Promise<void> {
    await endChild(this.child);
    await atMost(DRAIN_MS, this.drained);
    for (const stream of this.child.stdio) stream?.destroy();
  }

  private take(line: string, isCutOff = false): void {
    const { waiting } = this;
    if (line === '' || this.failure) return;
    if (!waiting) return this.complain('wrote more lines than it was asked for');
    try {
      waiting.request.onAnswer(line);
    } catch (error) {
      if (error instanceof HarnessError)
        return this.fail(() => {
          throw error;
        });
      if (!(error instanceof Nonsense)) throw error;
      // A program that dies with its output half written is known by its death.
      return isCutOff ? undefined : this.complain(error.message);
    }
    waiting.timer.progress();
    if (--waiting.left === 0) this.wake();
  }

  private complain(sentence: string): void {
    this.fail((printed) => faultOf(sentence, printed));
  }

  private fail(failure: (printed: string) => Failure): void {
    this.failure ??= failure;
    void endChild(this.child);
    this.wake();
  }

  private wake(): void {
    this.waiting?.wake();
    this.waiting = undefined;
  }
}
