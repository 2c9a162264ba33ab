import { Piscina } from 'piscina';
import { atMost } from '../../host/at-most.js';
import { packagePath } from '../../host/package-path.js';
import { endChildren } from '../../host/children.js';
import { HarnessError, InputError, messageOf } from '../../scenario/errors.js';
import type { ThreadReply } from './worker-task.js';

/** Nearly all that a task allocates dies with it, and a large nursery spares copying it first. */
const YOUNG_GENERATION_MB = 96;
/** A pool that has lost its workers would be waited for without end. */
const CLOSING_MS = 2000;

export interface TaskResult<Result> {
  results: Result[];
  /** Why the work cannot go on, if it cannot. The results before it still count. */
  error?: Error;
}

/** Worker threads that each keep their own engines. Their file is written with worker-task.ts. */
export class EngineThreads<Task, Result> {
  private readonly pool: Piscina<Task | undefined, ThreadReply<Result>>;
  private strayError: unknown;

  constructor(
    builtFile: string,
    workerData: unknown,
    private readonly count: number,
  ) {
    this.pool = new Piscina({
      filename: packagePath(builtFile),
      name: 'runTask',
      minThreads: count,
      maxThreads: count,
      workerData,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      // The default freezes a worker's timers and pipes between tasks.
      atomics: 'disabled',
      recordTiming: false,
      // Node would close a descriptor again that a socket has taken over, and it may be another's by then.
      trackUnmanagedFds: false,
    });
    this.pool.on('error', (error: unknown) => (this.strayError = error));
  }

  async run(task: Task): Promise<TaskResult<Result>> {
    const died = (cause: unknown): Error => new HarnessError(`a worker died: ${messageOf(cause)}`);
    try {
      const { results, error } = await this.pool.run(task);
      if (error) return { results, error: new (error.isInput ? InputError : HarnessError)(error.message) };
      return { results, error: this.strayError === undefined ? undefined : died(this.strayError) };
    } catch (error) {
      return { results: [], error: died(error) };
    }
  }

  /** Lets the engines end in good order, then ends whatever is left. Idle workers take one closing task each. */
  async close(): Promise<void> {
    const closing = Array.from({ length: this.count }, () =>
      this.pool.run(undefined, { name: 'closeEngines' }),
    );
    await atMost(CLOSING_MS, Promise.allSettled(closing));
    await atMost(CLOSING_MS, this.pool.destroy());
    endChildren((threadId) => threadId !== 0);
  }
}
