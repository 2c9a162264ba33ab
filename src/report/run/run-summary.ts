import { join } from 'node:path';
import type { ChalkInstance } from 'chalk';
import type { RunResults } from '../../fuzz/campaign/state.js';
import type { RunGroup } from '../../fuzz/groups/run-groups.js';
import { isBuiltInEngine } from '../../engines/engine-table.js';
import { alignColumns, grouped, plural, printable } from '../../host/text.js';
import { groupText, rowOf, sectionsOf } from './group-words.js';
import { remarksOf } from './run-remarks.js';
import {
  contestOf,
  describeCompared,
  describeShare,
  deviceShareOf,
  describeSeconds,
  rateOf,
  summaryOf,
  verdictCountsOf,
  versionsOf,
  type RunReport,
} from './run-report.js';

const MAX_ACCOUNTS = 3;
/** The accounts stop before they and the groups' lines come to more than this. */
const MAX_LINES = 72;

export function progressText(results: RunResults, noun: string, groups: readonly RunGroup[]): string {
  const { seconds, scenarios, accesses } = results;
  const accepted = groups.filter(({ known }) => known).length;
  const found = `${plural(groups.length, 'group')} of findings${accepted > 0 ? ` (${accepted} known)` : ''}`;
  return `${seconds.toFixed(0)} s: ${plural(scenarios, noun)}, ${plural(accesses, 'access')} (${grouped(rateOf(results))}/s), ${found}`;
}

function listed(heading: string, rows: readonly string[][]): string[] {
  const lines = alignColumns(rows.map((row) => ['', ...row.map(printable)]));
  return rows.length === 0 ? [] : [`${heading}\n${lines.join('\n')}\n`];
}

function accountsOf({ groups }: RunReport, paint: ChalkInstance): string[] {
  let room = MAX_LINES - groups.length;
  return groups
    .filter(({ fails }) => fails)
    .slice(0, MAX_ACCOUNTS)
    .map((group) => groupText(group, paint))
    .filter((text, i) => (room -= text.split('\n').length) >= 0 || i === 0);
}

/** The first few new groups in full, then a line for each group, and the summary last, where the eye falls. */
export function runText(report: RunReport, paint: ChalkInstance): string {
  const { settings, results, groups, coverage, seedsAdded, noun } = report;
  const work = `${plural(results.accesses, 'access')} of ${plural(results.scenarios, noun)} in ${describeSeconds(results.seconds)}`;
  const pace = `${grouped(rateOf(results))} a second; ${Math.round(100 * deviceShareOf(results))}% reached a device${results.accesses < results.steps ? `; ${describeCompared(results)} of all steps` : ''}`;
  const tint = groups.some(({ fails }) => fails)
    ? paint.red
    : report.error === undefined
      ? paint.green
      : paint;
  const verdicts = verdictCountsOf(report);
  const isOurs = isBuiltInEngine(settings.oracle) && isBuiltInEngine(settings.target);
  const gained = seedsAdded === undefined ? '' : ` The seed folder gained ${plural(seedsAdded, 'scenario')}.`;
  return [
    ...(verdicts ? [paint.bold(printable(`${verdicts}: ${contestOf(settings)}.`)), ''] : []),
    ...accountsOf(report, paint),
    ...sectionsOf(groups).flatMap(([heading, members]) =>
      listed(
        paint.bold(`${heading}:`),
        members.map((group) => rowOf(group).slice(0, group.known ? 4 : 3)),
      ),
    ),
    ...listed(
      paint.yellow('Known but not seen in this run (mended, or too rare for it):'),
      report.noLongerSeen,
    ),
    ...remarksOf(report).map((remark) => `${paint.yellow(printable(remark))}\n`),
    ...(isOurs ? [] : versionsOf(report).map(([role, text]) => printable(`${role}: ${text}`))),
    ...(coverage ? [`Reached ${describeShare(coverage)}.${gained}`] : []),
    ...(report.error === undefined ? [`Report: ${printable(join(settings.outDir, 'report.html'))}`] : []),
    `${tint(summaryOf(report))}. Compared ${work} (${pace}). Seed ${settings.seed}.\n`,
  ].join('\n');
}
