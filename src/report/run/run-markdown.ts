import { PLAIN } from '../colour.js';
import { fenced } from '../fenced.js';
import { groupText, rowOf, sectionsOf } from './group-words.js';
import { factsOf, resultOf, shortfallOf, titleOf, type ReportedGroup, type RunReport } from './run-report.js';
import { remarksOf } from './run-remarks.js';
import { plural, printable } from '../../host/text.js';

/** GitHub drops a job summary of more than 1 MiB. */
const MAX_IN_FULL = 20;
const MAX_ROWS = 200;

/** Users' text on one line, with nothing in it taken for Markdown or HTML. */
const plain = (text: string): string => printable(text).replace(/[\\`*_[\]<>|&~$#@]/g, '\\$&');

function table(heading: string, header: readonly string[], rows: readonly string[][]): string[] {
  if (rows.length === 0) return [];
  const lines = [header, header.map(() => '---'), ...rows.slice(0, MAX_ROWS).map((row) => row.map(plain))];
  const more =
    rows.length > MAX_ROWS ? [`${plural(rows.length - MAX_ROWS, 'more row')} in report.json.`] : [];
  return [`### ${heading}`, lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n'), ...more];
}

const inFull = (group: ReportedGroup): string =>
  `<details><summary><code>${group.id}</code></summary>\n\n${fenced('text', groupText(group, PLAIN))}\n\n</details>`;

export function runMarkdown(report: RunReport): string {
  const shortfall = shortfallOf(report);
  const blocks = [
    `## mmiofuzz: ${plain(titleOf(report))}`,
    `**${resultOf(report)}.**`,
    ...(shortfall ? [`> **${plain(shortfall.trim())}**`] : []),
    ...remarksOf(report).map((remark) => `> ${plain(remark)}`),
    factsOf(report)
      .map(([name, value]) => `- ${name}: ${plain(value)}`)
      .join('\n'),
    ...sectionsOf(report.groups).flatMap(([heading, groups]) =>
      table(heading, ['Group', 'Seen', 'Problem', groups[0]?.known ? 'Reason' : 'Cause'], groups.map(rowOf)),
    ),
    ...report.groups
      .filter(({ known }) => !known)
      .slice(0, MAX_IN_FULL)
      .map(inFull),
    ...table('Known but not seen in this run', ['Name', 'Reason'], report.noLongerSeen),
  ];
  return `${blocks.join('\n\n')}\n`;
}
