// The workers' side of worker-pool.ts. A worker's file exports what `workerOn` gives.
import { HarnessError, InputError } from '../../scenario/errors.js';

/** An error loses its class on the way out of a worker, so those that we expect go back as data. */
export interface ThreadReply<Result> {
  results: Result[];
  error?: { isInput: boolean; message: string };
}

/** The engines are opened for the first task. `work` adds to the results as it goes, so those before an error count. */
export function workerOn<Engines extends { close(): Promise<void> }, Task, Result>(
  open: () => Promise<Engines>,
  work: (engines: Engines, task: Task, results: Result[]) => Promise<unknown>,
): { runTask: (task: Task) => Promise<ThreadReply<Result>>; closeEngines: () => Promise<void> } {
  let engines: Engines | undefined;
  return {
    async runTask(task) {
      const results: Result[] = [];
      try {
        await work((engines ??= await open()), task, results);
        return { results };
      } catch (error) {
        if (!(error instanceof InputError || error instanceof HarnessError)) throw error;
        return { results, error: { isInput: error instanceof InputError, message: error.message } };
      }
    },
    closeEngines: async () => engines?.close(),
  };
}
