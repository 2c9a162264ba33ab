import type { BatchResult, Counts } from './batch-runner.js';
import { BATCH_SCENARIOS } from './batches.js';
import { tallyFinding, type FindingGroup } from './finding.js';
import { WorkerPool } from './pool.js';
import type { RunSettings } from './settings.js';

/** Long enough to hide the round trip to a worker, short enough for a lively status line. */
const TASK_MS = 100;
const MAX_TASK_BATCHES = 64;

export interface CampaignState extends Counts {
  seconds: number;
  findings: Map<string, FindingGroup>;
}

/** Storage and display only listen. */
export interface CampaignListener {
  /** A new signature, or a better example of a known one. */
  finding?(group: FindingGroup, isNew: boolean): void;
  progress?(state: CampaignState): void;
}

export interface CampaignOptions {
  workers: number;
  seconds?: number;
  /** Ends the run early but in good order. */
  signal?: AbortSignal;
  listeners: readonly CampaignListener[];
}

export interface CampaignResult extends CampaignState {
  /** What cut the run short, if anything did. What was found before it stands. */
  error?: Error;
}

/** Hands batches to the workers until the scenarios or the time run out. */
export async function runCampaign(settings: RunSettings, options: CampaignOptions): Promise<CampaignResult> {
  const { workers, seconds, signal, listeners } = options;
  const started = performance.now();
  const state: CampaignResult = {
    scenarios: 0,
    accesses: 0,
    deviceAccesses: 0,
    seconds: 0,
    findings: new Map(),
  };
  const batchCount = Math.ceil((settings.runs ?? Infinity) / BATCH_SCENARIOS);
  const pool = new WorkerPool(settings, workers);
  const stop = (): void => pool.stop();
  let nextBatch = 0;

  const absorb = (result: BatchResult): void => {
    state.scenarios += result.scenarios;
    state.accesses += result.accesses;
    state.deviceAccesses += result.deviceAccesses;
    for (const [signature, group] of result.findings) {
      const isNew = !state.findings.has(signature);
      if (!tallyFinding(state.findings, group)) continue;
      for (const listener of listeners)
        listener.finding?.(state.findings.get(signature) as FindingGroup, isNew);
    }
  };

  const feedOneWorker = async (): Promise<void> => {
    for (let size = 1; !pool.stopped && nextBatch < batchCount;) {
      const batches = Array.from({ length: Math.min(size, batchCount - nextBatch) }, () => nextBatch++);
      const sent = performance.now();
      const { results, error } = await pool.run(batches);
      const fitting = Math.round((batches.length * TASK_MS) / (performance.now() - sent));
      size = Math.max(1, Math.min(fitting, 2 * size, MAX_TASK_BATCHES));
      results.forEach(absorb);
      if (error) throw error;
    }
  };

  const tick = (): void => {
    state.seconds = (performance.now() - started) / 1000;
    if (seconds !== undefined && state.seconds >= seconds) stop();
    for (const listener of listeners) listener.progress?.(state);
  };

  const fail = (error: Error): void => {
    state.error ??= error;
    stop();
  };

  const timer = setInterval(tick, TASK_MS);
  signal?.addEventListener('abort', stop);
  try {
    await Promise.all(Array.from({ length: workers }, () => feedOneWorker().catch(fail)));
    state.seconds = (performance.now() - started) / 1000;
    return state;
  } finally {
    clearInterval(timer);
    signal?.removeEventListener('abort', stop);
    await pool.close();
  }
}
