import { grouped } from '../../../host/text.js';
import { html, markup, type Markup } from '../../html/markup.js';
import { causeOf } from '../group-words.js';
import { type ReportedFinding, type ReportedGroup } from '../run-report.js';
import { entry } from './entry.js';

function findingCard({ signature, count, reason, example, view }: ReportedFinding, open: boolean): Markup {
  const raw = 'raw' in example && html`, <a href="raw/${signature}.json">as generated</a>`;
  return html`<details class="finding" id="${signature}" ${open && 'open'}>
    <summary>
      ${example.flaky && html`<span class="badge warn">flaky</span>`}
      ${!example.flaky && !example.minimal && html`<span class="badge warn">not fully shrunk</span>`}
      ${view.class}: ${view.title}
      <span class="dim tag"><code>${signature}</code> × ${grouped(count)}</span>
    </summary>
    <dl>
      ${[
        entry('Accepted', reason),
        view.html(),
        entry('Replay', markup`<pre class="command">${view.replay}</pre>`),
        entry('Files', markup`<a href="findings/${signature}.json">shrunk</a>${raw}`),
      ]}
    </dl>
  </details>`;
}

/** A group, with its plainest finding open. */
export function groupCard(group: ReportedGroup, open: boolean): Markup {
  const { id, title, count, known, fails, verdict, findings } = group;
  const cause = causeOf(group);
  return html`<details class="finding group" id="group-${id}" ${open && 'open'}>
    <summary>
      <span class="badge ${fails && verdict !== 'fixed' ? 'bad' : 'good'}"
        >${known ? 'known' : (verdict ?? 'new')}</span
      >
      <b>${title}</b>
      <span class="dim tag"><code>${id}</code> × ${grouped(count)}</span>
    </summary>
    ${cause && html`<p>${cause}</p>`} ${findings.map((finding, i) => findingCard(finding, i === 0))}
  </details>`;
}
