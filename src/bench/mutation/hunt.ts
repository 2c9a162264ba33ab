import { sample } from 'fast-check';
import { openEngine } from '../../engines/engine-table.js';
import { findMutant, MUTANTS } from '../../engines/mutants/mutant-table.js';
import type { Mutant } from '../../engines/mutants/mutant.js';
import { BATCH_SCENARIOS, scenariosOfBatch } from '../../fuzz/scenarios/batches.js';
import { mix32 } from '../../fuzz/generate/prng.js';
import { uniformScenario } from '../../fuzz/generate/uniform-arbitrary.js';
import { diverges, EnginePair } from '../../fuzz/pair/engine-pair.js';
import { Investigator } from '../../fuzz/pair/investigator.js';
import { StatusLine } from '../../report/status-line.js';
import type { Scenario } from '../../scenario/scenario.js';

/** A generated scenario takes milliseconds, and no mutant is meant to hang. */
const TIMEOUT_MS = 10_000;

/** How one search for one bug went. */
export interface Hunt {
  seed: number;
  found: boolean;
  /** Compared up to the divergence, or in all. */
  accesses: number;
  /** To the divergence; shrinking is left out. */
  seconds: number;
  shrunk?: { steps: number; regions: number; signature: string };
}

export interface MutantScore {
  mutant: Mutant;
  /** Whether it was looked for as under `--strict`. */
  strict: boolean;
  hunts: Hunt[];
  /** The same with the uniform generator. Empty if it was not asked for or cannot reach the feature. */
  uniform: Hunt[];
}

export interface HuntOptions {
  /** Seeds 1 to this are tried. */
  seeds: number;
  /** Where a search gives up. */
  accesses: number;
  uniform: boolean;
  /** For all mutants, and not only those that need it. */
  strict?: boolean;
}

type Batches = (batch: number) => Scenario[];

async function hunt(pair: EnginePair, seed: number, batches: Batches, budget: number): Promise<Hunt> {
  const started = performance.now();
  const elapsed = (): number => (performance.now() - started) / 1000;
  let accesses = 0;
  for (let batch = 0; accesses < budget; batch++) {
    for (const scenario of batches(batch)) {
      const trial = await pair.tryOne(scenario);
      accesses += trial.stepsCompared;
      // A hang is the machine's fault or ours, and must not count as finding the mutant.
      if (!diverges(trial) || trial.divergence.class === 'hang') continue;
      const seconds = elapsed();
      const finding = await new Investigator(pair).investigate(trial);
      if (finding.flaky) continue;
      const { steps, regions } = finding.scenario;
      const shrunk = { steps: steps.length, regions: regions.length, signature: finding.signature };
      return { seed, found: true, accesses, seconds, shrunk };
    }
  }
  return { seed, found: false, accesses, seconds: elapsed() };
}

/** A mutant of `fast` promises the reference's very calls. Here it stands for a user's dispatcher, which does not. */
async function pairFor({ name, base }: Mutant, strict: boolean): Promise<EnginePair> {
  const settings = { oracle: base ?? 'reference', target: `mutant:${name}`, strict, timeoutMs: TIMEOUT_MS };
  const target = await openEngine(settings.target, TIMEOUT_MS);
  return new EnginePair(await openEngine(settings.oracle, TIMEOUT_MS), { ...target, exact: false }, settings);
}

/** Looks for one mutant's bug on one thread, in the very scenarios that `run` draws from each seed. */
async function scoreMutant(mutant: Mutant, options: HuntOptions): Promise<MutantScore> {
  const { seeds, accesses, uniform } = options;
  const strict = Boolean(options.strict || mutant.strictOnly);
  const pair = await pairFor(mutant, strict);
  const score: MutantScore = { mutant, strict, hunts: [], uniform: [] };
  const yardstick = uniformScenario(pair.features);
  for (let seed = 1; seed <= seeds; seed++) {
    const ours: Batches = (batch) => scenariosOfBatch(seed, batch, pair.scope);
    const plain: Batches = (batch) =>
      sample(yardstick, { seed: mix32(mix32(seed) + batch), numRuns: BATCH_SCENARIOS, unbiased: true });
    score.hunts.push(await hunt(pair, seed, ours, accesses));
    if (uniform && !mutant.feature) score.uniform.push(await hunt(pair, seed, plain, accesses));
  }
  await pair.close();
  return score;
}

/** The named mutants, or with no names all of them. */
export const chooseMutants = (names: readonly string[]): readonly Mutant[] =>
  names.length > 0 ? names.map((name) => findMutant(name.replace(/^mutant:/, ''))) : MUTANTS;

export async function scoreMutants(mutants: readonly Mutant[], options: HuntOptions): Promise<MutantScore[]> {
  const status = new StatusLine();
  const scores: MutantScore[] = [];
  for (const mutant of mutants) {
    status.update(() => `mutant ${scores.length + 1} of ${mutants.length}: ${mutant.name}`);
    scores.push(await scoreMutant(mutant, options));
  }
  status.clear();
  return scores;
}
