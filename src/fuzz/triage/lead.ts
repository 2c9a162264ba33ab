import type { Sighting } from '../compare/compare.js';
import { siteOf } from '../compare/signature.js';
import { traitsOf } from '../groups/traits.js';
import type { Results } from '../pair/engine-pair.js';
import type { Screened } from '../pair/screen.js';
import { standingKey, type Arbiter, type Standing } from './standing.js';

/** A divergence that may be worth shrinking: the first of its symptom in the scenario numbered `index`. */
export interface Lead extends Sighting {
  index: number;
  results: () => Results;
  standing: Standing;
  /** All of the scenario's divergences. */
  sightings: readonly Sighting[];
  /** It is a departure's own case, which was written to be read as it is. */
  isWritten?: boolean;
  /** Those of its scenario. */
  traits: () => readonly string[];
}

export async function leadsOf(arbiter: Arbiter, screened: Screened, index: number): Promise<Lead[]> {
  const { results, sightings, scenario } = screened;
  if (!results) return [];
  const standingAt = await arbiter.standingsOf(results);
  let known: string[] | undefined;
  const traits = (): string[] => (known ??= traitsOf(scenario));
  const leads = new Map<string, Lead>();
  for (const sighting of sightings) {
    const { divergence, cause } = sighting;
    const standing = standingAt(divergence.step);
    const place = arbiter.pair.scope.map ? String(sighting.regions) : '';
    const symptom = `${siteOf(divergence) ?? sighting.symptom} ${standingKey(standing)} ${standing.unasked} ${place}`;
    if (!leads.has(symptom))
      leads.set(symptom, { index, results, divergence, symptom, cause, standing, sightings, traits });
  }
  return [...leads.values()];
}
