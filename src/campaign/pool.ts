import { Piscina } from 'piscina';
import { packagePath } from '../files/package-path.js';
import { endChildren } from '../process/children.js';
import { HarnessError, InputError, messageOf } from '../scenario/errors.js';
import type { BatchResult } from './batch-runner.js';
import type { RunSettings } from './settings.js';
import type { WorkerReply, WorkerSetup } from './worker.js';

/** Nearly all that a batch allocates dies with it, and a large nursery spares copying it first. */
const YOUNG_GENERATION_MB = 96;

export interface TaskResult {
  results: BatchResult[];
  /** Why the run cannot go on, if it cannot. The results before it still count. */
  error?: Error;
}

export class WorkerPool {
  private readonly stopFlag = new Int32Array(new SharedArrayBuffer(4));
  private readonly pool: Piscina<number[], WorkerReply>;
  private strayError: unknown;

  constructor(settings: RunSettings, workers: number) {
    this.pool = new Piscina({
      filename: packagePath('dist/src/campaign/worker.js'),
      minThreads: workers,
      maxThreads: workers,
      workerData: { settings, stop: this.stopFlag } satisfies WorkerSetup,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
      // The default freezes a worker's timers and pipes between tasks.
      atomics: 'disabled',
      recordTiming: false,
      // Node would close a descriptor again that a socket has taken over, and it may be another's by then.
      trackUnmanagedFds: false,
    });
    this.pool.on('error', (error: unknown) => (this.strayError = error));
  }

  /** Workers finish the shrink that they are in, and start nothing more. */
  stop(): void {
    Atomics.store(this.stopFlag, 0, 1);
  }

  get stopped(): boolean {
    return Atomics.load(this.stopFlag, 0) !== 0;
  }

  async run(batches: number[]): Promise<TaskResult> {
    const died = (cause: unknown): Error => new HarnessError(`a worker died: ${messageOf(cause)}`);
    try {
      const { results, error } = await this.pool.run(batches);
      if (error) return { results, error: new (error.isInput ? InputError : HarnessError)(error.message) };
      return { results, error: this.strayError === undefined ? undefined : died(this.strayError) };
    } catch (error) {
      return { results: [], error: died(error) };
    }
  }

  async close(): Promise<void> {
    await this.pool.destroy();
    endChildren((threadId) => threadId !== 0);
  }
}
