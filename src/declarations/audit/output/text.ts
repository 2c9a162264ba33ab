import type { ChalkInstance } from 'chalk';
import { alignColumns, printable, wrap } from '../../../host/text.js';
import {
  freshIn,
  type AffectedDevices,
  type AuditRank,
  type AuditReport,
  type SignedFinding,
} from '../audit.js';
import { RULES } from '../verdict/rules.js';
import {
  describeChange,
  describePlace,
  details,
  evidence,
  gapsIn,
  headline,
  LEVELS,
  pathLabel,
  RANK_WORDS,
  reproducer,
  someOf,
} from './words.js';

const LABEL_WIDTH = 10;
const INDENT = '    ';
const MAX_GAP_NAMES = 6;

const paintOf = (rank: AuditRank, colour: ChalkInstance): ChalkInstance =>
  ({
    crash: colour.red.bold,
    'wrong-value': colour.red,
    proven: colour.yellow,
    depends: colour.magenta,
    advice: colour.cyan,
  })[rank];

/** Each row has its cells by their headings. A column that the first row has nothing in is left out. */
function tableLines(rows: Record<string, string | undefined>[], colour: ChalkInstance): string[] {
  const headings = Object.keys(rows[0] ?? {}).filter((heading) => rows[0]?.[heading] !== undefined);
  const cells = rows.map((row) => headings.map((heading) => printable(row[heading] ?? '')));
  const [head = '', ...lines] = alignColumns([headings, ...cells]);
  return rows.length > 0 ? [colour.dim(head), ...lines] : [];
}

/** One line for each finding, and then each rule's explanation once. */
function rankedTable(findings: SignedFinding[], colour: ChalkInstance): string[] {
  const rows = findings.map((finding) => ({
    RANK: RANK_WORDS[finding.rank],
    RULE: finding.rule,
    NAME: finding.declaration.name,
    // With `--all-boards`, an address is of the first board.
    BOARDS: finding.boards && someOf(finding.boards, 1),
    WHERE: someOf([finding.declaration, ...finding.instances].map(describePlace), 1),
    PATH: pathLabel(finding.paths),
    'WHAT SHOWS IT': evidence(finding),
  }));
  const table = tableLines(rows, colour).map((line, i) => {
    const rank = findings[i - 1]?.rank;
    return rank ? line.replace(RANK_WORDS[rank], (word) => paintOf(rank, colour)(word)) : line;
  });
  const explanations = [...new Set(findings.map(({ rule }) => rule))].flatMap((rule) => {
    const { title, problem, help } = RULES[rule];
    return [
      '',
      `${colour.bold(rule)}: ${title}`,
      ...[problem, `Fix: ${help}`].flatMap((text) => wrap(text)).map((line) => INDENT + line),
    ];
  });
  return [...table, ...explanations];
}

/** As a compiler prints its diagnostics. */
function findingLines(finding: SignedFinding, colour: ChalkInstance): string[] {
  const { declaration, certainty, rank, rule, signature, live } = finding;
  const rows = [...details(finding), ['signature', signature]];
  return [
    `${colour.bold(printable(describePlace(declaration)))}: ${paintOf(rank, colour)(LEVELS[certainty])}: ${printable(headline(finding))} [${rule}]`,
    ...rows.flatMap(([label = '', text = '']) =>
      (label === 'signature' || label === 'live' ? [printable(text)] : wrap(printable(text))).map(
        (line, i) => `${INDENT}${colour.dim((i === 0 ? label : '').padEnd(LABEL_WIDTH))}${line}`,
      ),
    ),
    // Not indented, so that it can be pasted into a shell.
    ...(reproducer(live)
      ?.split('\n')
      .map((line) => colour.dim(printable(line))) ?? []),
  ];
}

function gapLines(report: AuditReport, verbose: boolean, colour: ChalkInstance): string[] {
  const lines = [...gapsIn(report)].flatMap(([reason, gaps]) => {
    const names = someOf(
      gaps.map(({ name }) => name),
      verbose ? Infinity : MAX_GAP_NAMES,
    );
    return wrap(printable(`${names}: ${reason}`)).map((line, i) => (i === 0 ? `  - ${line}` : INDENT + line));
  });
  return lines.length > 0 ? [colour.bold('Not looked at in full'), ...lines] : [];
}

function affectedLines(affected: AffectedDevices, colour: ChalkInstance): string[] {
  const rows = affected.changes.map((change) => ({
    PATH: pathLabel([change.path]),
    CHANGE: change.kind,
    NAME: change.name,
    BOARDS: change.boards && someOf(change.boards, 1),
    WHERE: describePlace(change),
    'WHAT SHOWS IT': describeChange(change, affected),
  }));
  return tableLines(rows, colour);
}

/** Empty if there is nothing new to say. */
export function auditText(report: AuditReport, verbose: boolean, colour: ChalkInstance): string {
  const fresh = freshIn(report.findings);
  const main = report.affected
    ? affectedLines(report.affected, colour)
    : verbose
      ? fresh.flatMap((finding) => findingLines(finding, colour))
      : rankedTable(fresh, colour);
  return [main, gapLines(report, verbose, colour)]
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}
