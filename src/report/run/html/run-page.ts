import { table } from '../../html/table.js';
import { factsOf, resultOf, shortfallOf, titleOf, type RunReport } from '../run-report.js';
import { sectionsOf } from '../group-words.js';
import { remarksOf } from '../run-remarks.js';
import { coverageTables } from './coverage-tables.js';
import { groupCard } from './group-card.js';
import { heatMap } from './heat-map.js';
import { lineChart } from './line-chart.js';
import { html, markup, type Content } from '../../html/markup.js';
import { memoryMap } from './memory-map.js';
import { htmlPage, type Section } from '../../html/page.js';
import { RUN_STYLES } from './run-styles.js';

const MIB = 2 ** 20;
/** With more new groups than this, only the first starts open, so that the list can be seen. */
const MAX_OPEN = 3;

function intro(report: RunReport): Content {
  const shortfall = shortfallOf(report);
  const tone = report.groups.some(({ fails }) => fails) ? 'bad' : shortfall ? 'warn' : 'good';
  return [
    markup`<p class="verdict ${tone}">${resultOf(report)}</p>`,
    shortfall && markup`<p class="verdict warn">${shortfall}</p>`,
    html`<dl class="facts">
      ${factsOf(report).map(
        ([name, value]) =>
          html`<div>
            <dt>${name}</dt>
            <dd>${value}</dd>
          </div>`,
      )}
    </dl>`,
  ];
}

function findings(report: RunReport): Content {
  const fresh = report.groups.filter(({ fails }) => fails);
  const open = fresh.slice(0, fresh.length > MAX_OPEN ? 1 : MAX_OPEN);
  const unseen = report.noLongerSeen.map(([name, reason]) => [html`<code>${name}</code>`, reason]);
  return [
    remarksOf(report).map((remark) => html`<p><span class="badge warn">note</span> ${remark}</p>`),
    report.groups.length === 0 && html`<p>Nothing was found in the accesses that were compared.</p>`,
    sectionsOf(report.groups).map(([heading, groups]) => [
      html`<h3>${heading}</h3>`,
      groups.map((group) => groupCard(group, open.includes(group))),
    ]),
    unseen.length > 0 &&
      html`<h3>Known but not seen in this run</h3>
        <p class="dim">They are mended, or too rare for a run of this length.</p>
        ${table(unseen)}`,
  ];
}

function charts({ timeline, coverage, shards }: RunReport): Content {
  const reachable = coverage?.reachable;
  if (timeline.length === 0) return html`<p class="dim">Nothing was run.</p>`;
  const seconds = timeline.map((point) => point.seconds);
  const bound =
    reachable === undefined
      ? []
      : [{ name: 'reachable', values: timeline.map(() => reachable), dashed: true }];
  const figures = [
    lineChart('Accesses a second', seconds, [
      { name: 'rate', values: timeline.map((point) => point.accessesPerSecond) },
    ]),
    coverage &&
      lineChart('Cells', seconds, [
        { name: 'reached', values: timeline.map(({ cells }) => cells) },
        ...bound,
      ]),
    lineChart(shards ? 'MiB, largest shard' : 'Memory, MiB', seconds, [
      { name: 'resident', values: timeline.map(({ rssBytes }) => rssBytes / MIB) },
      { name: 'heap', values: timeline.map(({ heapBytes }) => heapBytes / MIB) },
    ]),
  ];
  return html`<div class="figures">${figures}</div>`;
}

function sweep({ sweep: swept }: RunReport): Content {
  if (swept && !swept.quick) return heatMap(swept.matrix);
  return [
    html`<p class="dim">
      ${swept ? 'This is a quick sweep: loads and stores at offsets 0 to 7, in one byte order.' : 'No sweep was given.'}
      For the whole matrix, save the output of <code>mmiofuzz sweep --json</code> and name the file with
      <code>--sweep</code>.
    </p>`,
    swept && heatMap(swept.matrix),
  ];
}

export function runPage(report: RunReport): string {
  const { coverage, settings } = report;
  const title = `mmiofuzz: ${titleOf(report)}`;
  const sections: Section[] = [
    { id: 'findings', heading: 'Findings', body: findings(report) },
    { id: 'map', heading: 'Memory map', body: settings.map && memoryMap(settings.map) },
    { id: 'time', heading: 'Over time', body: charts(report) },
    { id: 'sweep', heading: 'Sweep', body: coverage && sweep(report) },
    { id: 'coverage', heading: 'Coverage', body: coverage && coverageTables(coverage) },
  ];
  return htmlPage({ title, intro: intro(report), styles: RUN_STYLES, sections });
}
