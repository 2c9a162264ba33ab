import { workerData } from 'piscina';
import { HarnessError, InputError } from '../scenario/errors.js';
import { BatchRunner, type BatchResult } from './batch-runner.js';
import { EnginePair } from './engine-pair.js';
import type { RunSettings } from './settings.js';

export interface WorkerSetup {
  settings: RunSettings;
  /** Not 0 once the run is to end. */
  stop: Int32Array;
}

/** An error loses its class on the way out of a worker, so those that we expect go back as data. */
export interface WorkerReply {
  results: BatchResult[];
  error?: { isInput: boolean; message: string };
}

const { settings, stop } = workerData as WorkerSetup;
const shouldStop = (): boolean => Atomics.load(stop, 0) !== 0;
let runner: BatchRunner | undefined;

export default async function runBatches(batches: number[]): Promise<WorkerReply> {
  const results: BatchResult[] = [];
  try {
    runner ??= new BatchRunner(await EnginePair.open(settings), settings, shouldStop);
    for (const batch of batches) if (!shouldStop()) results.push(await runner.run(batch));
    return { results };
  } catch (error) {
    if (!(error instanceof InputError || error instanceof HarnessError)) throw error;
    return { results, error: { isInput: error instanceof InputError, message: error.message } };
  }
}
