import { readable } from '../../fuzz/scenarios/finding-record.js';
import { formatJson } from '../../host/format-json.js';
import { PLAIN } from '../colour.js';
import { sarifLocation, sarifLog, sarifMessage } from '../sarif.js';
import { groupText, reasonsOf } from './group-words.js';
import { factsOf, shortfallOf, type RunReport } from './run-report.js';

/** One result for each group. Its id is its identity, since the file that it points to is in a new folder each night. */
export function runSarif(report: RunReport): string {
  const { groups } = report;
  const shortfall = shortfallOf(report);
  const rules = groups.map(({ id, title }) => ({ id, shortDescription: sarifMessage(title) }));
  const results = groups.map((group, ruleIndex) => ({
    ruleId: group.id,
    ruleIndex,
    level: group.verdict === 'fixed' ? 'note' : 'error',
    message: sarifMessage(groupText(group, PLAIN)),
    locations: [sarifLocation(group.findings[0].file, 1)],
    partialFingerprints: { 'mmiofuzzGroup/v1': group.id },
    occurrenceCount: group.count,
    suppressions: group.known ? [{ kind: 'external', justification: reasonsOf(group) }] : undefined,
  }));
  const invocation = {
    executionSuccessful: shortfall === undefined,
    toolExecutionNotifications: shortfall && [{ level: 'error', message: sarifMessage(shortfall) }],
  };
  return readable(formatJson(sarifLog(rules, invocation, results, Object.fromEntries(factsOf(report)))));
}
