import { growSeeds, readSeeds, type Candidate } from '../coverage/seed-folder.js';
import type { Feature } from '../../scenario/features.js';
import type { ProfileLimits } from '../../scenario/profile.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isSendable } from '../shrink/passes.js';
import { scenarioAt } from './batches.js';
import type { RunSettings } from '../campaign/settings.js';
import type { RunResults } from '../campaign/state.js';

/** The entries of a seed folder that a run with these features and limits can use. */
export function loadGuide(dir: string, features: readonly Feature[], limits?: ProfileLimits): Scenario[] {
  const scope = { features: new Set(features), limits };
  return readSeeds(dir)
    .map(({ scenario }) => scenario)
    .filter((scenario) => isSendable(scenario, scope));
}

/**
 * Adds the scenarios that reached cells which the folder lacks, and returns how many.
 * A run keeps only their numbers, and they are drawn again here.
 */
export function keepNewCells(dir: string, settings: RunSettings, { cells }: RunResults): number {
  const byScenario = new Map<number, number[]>();
  for (const [cell, { index }] of cells) byScenario.set(index, [...(byScenario.get(index) ?? []), cell]);
  const candidates = [...byScenario]
    .sort(([a], [b]) => a - b)
    .map(([index, reached]): Candidate => ({
      cells: reached,
      scenario: () => scenarioAt(settings, index),
    }));
  return growSeeds(dir, loadGuide(dir, settings.features, settings.profile?.limits), candidates);
}
