import { groupBy } from '../../../host/group-by.js';
import { html, markup, type Content } from '../../../report/html/markup.js';
import { htmlPage } from '../../../report/html/page.js';
import { shellWord } from '../../../host/text.js';
import {
  freshIn,
  type AffectedDevices,
  type AuditRank,
  type AuditReport,
  type SignedFinding,
  type Unreached,
} from '../audit.js';
import type { DeclaredOps } from '../declaration.js';
import { RULE_NAMES, RULES } from '../verdict/rules.js';
import {
  describeChange,
  describePlace,
  details,
  evidence,
  gapsIn,
  pathLabel,
  reproducer,
  someOf,
  summary,
} from './words.js';

export const PAGE_TITLE = 'Device audit';

const STYLES = markup`
body { max-width: 1360px; }
.tiles { display: flex; flex-wrap: wrap; gap: 10px; margin: 14px 0; }
.tiles a { min-width: 120px; padding: 8px 14px; border-radius: 8px; text-decoration: none; }
.tiles b { display: block; font-size: 1.5rem; line-height: 1.2; }
.plain { color: var(--dim); background: var(--grid); }
.row { display: grid; grid-template-columns: 14px minmax(0, 4fr) 9.5em 5.5em minmax(0, 7fr); gap: 2px 12px; padding: 6px 0;
  overflow-wrap: anywhere; }
.row small { display: block; color: var(--dim); }
details { border-top: 1px solid var(--grid); }
summary { cursor: pointer; }
summary::before { content: '+'; color: var(--dim); }
details[open] summary::before { content: '\\2212'; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 4px 16px; margin: 4px 0 14px 26px; }
dt { color: var(--dim); }
dd { margin: 0; }
dd pre { padding: 8px 10px; border-radius: 6px; background: var(--page); }
#rules dl { margin-left: 0; row-gap: 10px; }
@media (max-width: 760px) {
  .row { grid-template-columns: 14px minmax(0, 1fr) auto; }
  .row > :nth-child(2), .row > :last-child { grid-column: 2 / -1; }
  .row > :nth-child(3) { grid-column: 2; }
  dl { grid-template-columns: minmax(0, 1fr); }
}
`;

const RANK_SECTIONS: Record<AuditRank, { heading: string; tone: string; meaning: string }> = {
  crash: { heading: 'Crashes and hangs', tone: 'bad', meaning: 'Each was repeated on a fresh board.' },
  'wrong-value': {
    heading: 'Wrong value seen',
    tone: 'bad',
    meaning: 'The running device disagreed with itself, and did so again on a fresh board.',
  },
  proven: {
    heading: 'Proven',
    tone: 'warn',
    meaning: 'QEMU makes a call that the declaration rules out, or refuses the wrong access.',
  },
  depends: {
    heading: 'Depends',
    tone: 'warn',
    meaning: 'Whether it does harm hangs on something that the audit could not see.',
  },
  advice: { heading: 'Advice', tone: 'plain', meaning: 'These do not fail the audit.' },
};

const deviceCell = (device: Pick<DeclaredOps, 'name' | 'place'>, boards?: string[]): Content =>
  markup`<span><b>${device.name}</b><small>${boards && `${someOf(boards, 1)}, `}${describePlace(device)}</small></span>`;

function findingRow(finding: SignedFinding): Content {
  const { declaration, rule, paths, boards, live, signature, known } = finding;
  const script = reproducer(live);
  const rows = details(finding).filter(([label]) => label !== 'cause');
  return markup`<details><summary class="row">
${deviceCell(declaration, boards)}
<a href="#rule-${rule}">${rule}</a><span class="dim">${pathLabel(paths)}</span><code>${evidence(finding)}</code></summary>
<dl>${rows.map(([label, text]) => markup`<dt>${label}</dt><dd>${text}</dd>`)}
${script && markup`<dt>repeat it</dt><dd><pre>${script}</pre></dd>`}
${known !== undefined && markup`<dt>known</dt><dd>${known}</dd>`}
<dt>signature</dt><dd><code>${signature}</code></dd></dl></details>\n`;
}

function changeRows(affected: AffectedDevices): Content {
  if (affected.changes.length === 0) return html`<p>None.</p>`;
  return affected.changes.map(
    (change) => markup`<div class="row"><span></span>${deviceCell(change, change.boards)}
<span>${change.kind}</span><span class="dim">${pathLabel([change.path])}</span><code>${describeChange(change, affected)}</code></div>\n`,
  );
}

function ruleList(findings: SignedFinding[]): Content {
  const entries = RULE_NAMES.filter((rule) => findings.some((one) => one.rule === rule)).map((rule) => {
    const { title, problem, help } = RULES[rule];
    return markup`<dt id="rule-${rule}">${rule}</dt><dd><b>${title}.</b> ${problem}<br>Fix: ${help}</dd>\n`;
  });
  return entries.length > 0 && markup`<dl>${entries}</dl>`;
}

function gapList(report: AuditReport): Content {
  const nameOf = ({ name, boards }: Unreached): string =>
    boards && !name.startsWith('-M ') ? `${name} on ${someOf(boards, 1)}` : name;
  const items = [
    ...[...gapsIn(report)].map(
      ([reason, gaps]) =>
        markup`<li>${reason}<br><span class="dim">${gaps.map(nameOf).join(', ')}</span></li>\n`,
    ),
    ...report.problems.map(({ message }) => markup`<li>${message}</li>\n`),
  ];
  return items.length > 0 && markup`<ul>${items}</ul>`;
}

/** One page that needs no other file. A finding opens to its details. */
export function auditPage(report: AuditReport): string {
  const { findings, scope, affected } = report;
  const byRank = [...groupBy(freshIn(findings), ({ rank }) => rank)];
  const known = findings.filter((one) => one.known !== undefined);
  const tiles = byRank.map(
    ([rank, { length }]) =>
      markup`<a class="${RANK_SECTIONS[rank].tone}" href="#${rank}"><b>${length}</b>${RANK_SECTIONS[rank].heading}</a>`,
  );
  const sections = [
    { id: 'affected', heading: 'Devices that would see a change', body: affected && changeRows(affected) },
    ...byRank.map(([rank, ofRank]) => ({
      id: rank,
      heading: RANK_SECTIONS[rank].heading,
      body: [markup`<p class="dim">${RANK_SECTIONS[rank].meaning}</p>`, ofRank.map(findingRow)],
    })),
    { id: 'known', heading: 'Known', body: known.length > 0 && known.map(findingRow) },
    { id: 'rules', heading: 'The rules', body: ruleList(findings) },
    { id: 'gaps', heading: 'Not looked at in full', body: gapList(report) },
  ];
  return htmlPage({
    title: PAGE_TITLE,
    intro: markup`${'qemu' in scope && markup`<p><code>${scope.qemu.map(shellWord).join(' ')}</code></p>`}
<p>${summary(report)}</p><div class="tiles">${tiles}</div>`,
    styles: STYLES,
    sections,
  });
}
