import type { ChalkInstance } from 'chalk';
import type { CampaignState } from '../campaign/campaign.js';
import { findingPath } from '../campaign/finding-files.js';
import type { FindingGroup } from '../campaign/finding.js';
import type { RunSettings } from '../campaign/settings.js';
import { FINDING_CLASSES } from '../compare/divergence.js';
import { explain, replayCommand } from './explain.js';
import { findingText } from './finding-text.js';
import { plural } from './text.js';

const REPORT_VERSION = 1;

/** Gravest class first, and within a class the most frequent. */
export function sortedFindings({ findings }: Pick<CampaignState, 'findings'>): FindingGroup[] {
  const gravity = ({ example }: FindingGroup): number => FINDING_CLASSES.indexOf(example.divergence.class);
  return [...findings.values()].sort(
    (a, b) =>
      gravity(a) - gravity(b) || b.count - a.count || (a.example.signature < b.example.signature ? -1 : 1),
  );
}

const rateOf = ({ accesses, seconds }: CampaignState): number =>
  Math.round(accesses / Math.max(seconds, 0.001));
const deviceShareOf = ({ accesses, deviceAccesses }: CampaignState): number =>
  deviceAccesses / Math.max(accesses, 1);

export function progressText(state: CampaignState): string {
  const rate = `${rateOf(state).toLocaleString('en-US')}/s`;
  return `${state.seconds.toFixed(0)} s: ${plural(state.scenarios, 'scenario')}, ${plural(state.accesses, 'access')} (${rate}), ${plural(state.findings.size, 'finding')}`;
}

export function runText(state: CampaignState, settings: RunSettings, paint: ChalkInstance): string {
  const reports = sortedFindings(state).map(({ example, count }) => {
    const subtitle = [
      example.signature,
      `seen ${plural(count, 'time')}`,
      ...(example.flaky ? ['flaky'] : []),
    ].join(', ');
    const replay = replayCommand(findingPath(settings.outDir, example.signature), settings);
    return findingText(explain(example, settings), { subtitle, replay }, paint);
  });
  const verdict =
    reports.length === 0 ? paint.green('No findings') : paint.red(plural(reports.length, 'finding'));
  const work = `${plural(state.accesses, 'access')} of ${plural(state.scenarios, 'scenario')} in ${state.seconds.toFixed(1)} s`;
  const pace = `${rateOf(state).toLocaleString('en-US')} a second; ${Math.round(100 * deviceShareOf(state))}% reached a device`;
  return [...reports, `${verdict}. Compared ${work} (${pace}). Seed ${settings.seed}.\n`].join('\n');
}

export function runJson(state: CampaignState, settings: RunSettings): object {
  const { seed, oracle, target, strict, features, outDir } = settings;
  return {
    version: REPORT_VERSION,
    seed,
    oracle,
    target,
    strict,
    features,
    scenarios: state.scenarios,
    accesses: state.accesses,
    deviceShare: Number(deviceShareOf(state).toFixed(4)),
    seconds: Number(state.seconds.toFixed(3)),
    findings: sortedFindings(state).map(({ example: { signature, divergence, flaky }, count }) => ({
      class: divergence.class,
      consequences: divergence.consequences,
      signature,
      count,
      flaky,
      file: findingPath(outDir, signature),
    })),
  };
}
