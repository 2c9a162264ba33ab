import { formatJson } from '../../../host/format-json.js';
import { writeAtomic } from '../../../host/write-atomic.js';
import { colour } from '../../../report/colour.js';
import { plural, printable } from '../../../host/text.js';
import { requireOwnPage } from '../../../report/html/page.js';
import type { AuditReport } from '../audit.js';
import { auditPage, PAGE_TITLE } from './audit-page.js';
import { auditJson } from './json.js';
import { auditSarif } from './sarif.js';
import { auditText } from './text.js';
import { writeWitnesses } from './witness-files.js';
import { summary } from './words.js';

export interface AuditOutputs {
  json?: boolean;
  sarif?: boolean;
  verbose?: boolean;
  html?: string;
  out?: string;
}

export function checkOutputs({ html }: AuditOutputs): void {
  if (html !== undefined) requireOwnPage(html, PAGE_TITLE, 'audit');
}

/** Findings go to standard output first, so that a file that cannot be written loses none. */
export function printAudit(
  report: AuditReport,
  { json, sarif, verbose = false, html, out }: AuditOutputs,
): void {
  const note = (line: string): unknown => process.stderr.write(`${printable(line)}\n`);
  if (json || sarif) process.stdout.write(formatJson(json ? auditJson(report) : auditSarif(report)));
  else process.stdout.write(auditText(report, verbose, colour));
  for (const { message } of report.problems) note(`mmiofuzz: ${message}`);
  for (const signature of report.noLongerSeen) note(`Known, but no longer seen: ${signature}`);
  note(summary(report));
  if (out !== undefined) note(`Wrote ${plural(writeWitnesses(report, out), 'witness')} to ${out}.`);
  if (html === undefined) return;
  writeAtomic(html, auditPage(report));
  note(`Wrote ${html}.`);
}
