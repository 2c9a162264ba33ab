import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { writeAtomic } from '../files/write-atomic.js';
import type { FeatureSet } from '../scenario/features.js';
import { scenarioToJson } from '../scenario/serialize.js';
import { BATCH_SCENARIOS, scenariosOfBatch } from './batches.js';
import type { EnginePair, Trial } from './engine-pair.js';
import { tallyFinding, type Finding, type FindingGroup } from './finding.js';
import { diverges, Investigator, type DivergentTrial } from './investigator.js';
import type { RunSettings } from './settings.js';

export interface Counts {
  scenarios: number;
  /** Steps that were compared. */
  accesses: number;
  /** Those of them that reached a callback. */
  deviceAccesses: number;
}

export interface BatchResult extends Counts {
  batch: number;
  /** False if the run was stopped part of the way through it. */
  complete: boolean;
  findings: Map<string, FindingGroup>;
}

/** Generates, compares and shrinks, on one thread. */
export class BatchRunner {
  private readonly features: FeatureSet;
  private readonly investigator: Investigator;

  constructor(
    private readonly pair: EnginePair,
    private readonly settings: RunSettings,
    private readonly shouldStop: () => boolean,
  ) {
    this.features = new Set(settings.features);
    // Shrinking may use all that the engines have: that a run is narrowed must not change its signatures.
    this.investigator = new Investigator(pair);
  }

  async run(batch: number): Promise<BatchResult> {
    const { seed, map, runs = Infinity } = this.settings;
    const firstIndex = batch * BATCH_SCENARIOS;
    const scenarios = scenariosOfBatch(seed, batch, { features: this.features, map }).slice(
      0,
      runs - firstIndex,
    );
    const result: BatchResult = {
      batch,
      complete: false,
      scenarios: 0,
      accesses: 0,
      deviceAccesses: 0,
      findings: new Map(),
    };
    while (result.scenarios < scenarios.length) {
      if (this.shouldStop()) return result;
      for (const trial of await this.pair.trySome(scenarios.slice(result.scenarios))) {
        if (diverges(trial)) {
          if (result.findings.size > 0 && this.shouldStop()) return result;
          tallyFinding(result.findings, {
            example: await this.investigate(trial, firstIndex + result.scenarios),
            count: 1,
          });
        }
        count(result, trial);
      }
    }
    result.complete = true;
    return result;
  }

  /** The raw case is on disk while it shrinks, in case that takes the process down. */
  private async investigate(trial: DivergentTrial, index: number): Promise<Finding> {
    const path = join(this.settings.outDir, 'raw', `shrinking-${process.pid}-${threadId}.json`);
    writeAtomic(path, `${JSON.stringify(scenarioToJson(trial.scenario))}\n`);
    const finding = await this.investigator.investigate(trial, index);
    rmSync(path, { force: true });
    return finding;
  }
}

function count(counts: Counts, { stepsCompared, oracle }: Trial): void {
  counts.scenarios++;
  counts.accesses += stepsCompared;
  for (let i = 0; i < stepsCompared; i++) if (oracle.steps[i]?.calls.length) counts.deviceAccesses++;
}
