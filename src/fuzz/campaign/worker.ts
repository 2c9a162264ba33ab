import { pathToFileURL } from 'node:url';
import { workerData } from 'piscina';
import { packagePath } from '../../host/package-path.js';
import { Deadline } from '../pair/deadline.js';
import { workerOn } from '../pair/worker-task.js';
import type { OpenFuzzer, Subject } from '../subject.js';
import { BatchRunner } from './batch-runner.js';
import type { RunSettings } from './settings.js';
import type { BatchResult } from './state.js';

export interface WorkerSetup extends Pick<Subject, 'fuzzerFile' | 'batchSize'> {
  settings: RunSettings;
  /** Not 0 once the run is to end. */
  stop: Int32Array;
  /** As `Date.now` counts. */
  deadlineMs: number;
}

const { settings, fuzzerFile, batchSize, stop, deadlineMs } = workerData as WorkerSetup;
const { openFuzzer } = (await import(pathToFileURL(packagePath(fuzzerFile)).href)) as {
  openFuzzer: OpenFuzzer;
};
const deadline = new Deadline(deadlineMs);
const shouldStop = (): boolean => Atomics.load(stop, 0) !== 0 || deadline.hasCome;
let runner: BatchRunner | undefined;

export const { runTask, closeEngines } = workerOn(
  () => openFuzzer(settings, { deadline, shouldStop }),
  async (fuzzer, starts: number[], results: BatchResult[]) => {
    runner ??= new BatchRunner(fuzzer, batchSize);
    for (const start of starts) if (!shouldStop()) results.push(await runner.run(start));
  },
);
