import { z } from 'zod';
import { UNDECODED } from '../../host/read-text.js';
import { parseWith, versionField } from '../../scenario/field-schemas.js';
import { scenarioToJson } from '../../scenario/serialize.js';
import type { PairSettings } from '../pair/engine-pair.js';
import type { Finding } from '../pair/finding.js';
import { FINDING_VERSION } from './raw-cases.js';
import type { RunSettings } from '../campaign/settings.js';
import { storedProfile, storedScenario } from './stored-finding.js';

/** An engine's last words may not be UTF-8, and a file with the mark of that would be refused. */
export const readable = (text: string): string => text.replaceAll(UNDECODED, '?');

/** The `finding` key of a scenario file. */
export function findingRecord(
  finding: Finding,
  settings: PairSettings & Partial<Pick<RunSettings, 'seed' | 'versions'>>,
): object {
  const { oracle, target, strict, profile, seed, versions } = settings;
  const { signature, group, divergence, index, minimal, flaky, like, history } = finding;
  const origin = seed === undefined ? {} : { seed, index };
  return {
    version: FINDING_VERSION,
    signature,
    group: group?.id,
    departures: group?.departures,
    verdict: group?.verdict,
    class: divergence.class,
    consequences: divergence.consequences,
    step: divergence.step,
    detail: divergence.crash && readable(divergence.crash.detail),
    oracle,
    target,
    versions: versions && { oracle: versions.oracle, target: versions.target },
    strict,
    profile,
    ...origin,
    minimal,
    flaky,
    like,
    history: history?.map(scenarioToJson),
  };
}

const recordSchema = z.object({
  version: versionField(FINDING_VERSION),
  signature: z.string().optional(),
  oracle: z.string(),
  target: z.string(),
  strict: z.boolean().default(false),
  profile: storedProfile.optional(),
  history: z.array(storedScenario).optional(),
});

export type FindingRecord = z.output<typeof recordSchema>;

/** What a scenario file says of how it was found, if it is a finding. */
export function parseFindingRecord(json: unknown): FindingRecord | undefined {
  return parseWith(z.object({ finding: recordSchema.optional() }), json).finding;
}
