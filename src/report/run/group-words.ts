// How every report speaks of a group.
import type { ChalkInstance } from 'chalk';
import { DEPARTURES, type Departure } from '../../../oracles/qemu/departures.js';
import { departureBehind } from '../../fuzz/groups/group.js';
import { groupBy } from '../../host/group-by.js';
import { grouped, plural, printable } from '../../host/text.js';
import { notesOf, type ReportedGroup } from './run-report.js';

const VERDICT_HEADINGS = {
  broken: 'Broken: the oracle follows the rules, and the target does not',
  changed: 'Changed: the engines differ, and the rules side with neither',
  fixed: 'Fixed: the target follows the rules, and the oracle does not',
};

const DEPARTURE_HEADINGS: Record<Departure['verdict'], string> = {
  bug: "QEMU's documented bugs",
  unclear: 'Where it is unclear what QEMU means to do',
  deliberate: 'What QEMU does on purpose',
  'outside the contract': "Outside the contract of QEMU's API",
};

/** The target's departures, then the oracle's. One that a later release has renamed is left out. */
export function departuresNamedBy(group: ReportedGroup): Omit<Departure, 'case'>[] {
  const ids = new Set([...(group.departures ?? []), ...(group.oracleDepartures ?? [])]);
  return [...ids]
    .flatMap((id) => DEPARTURES.filter((departure) => departure.id === id))
    .map(({ id, title, qemuFunction, releases, verdict }) => ({
      id,
      title,
      qemuFunction,
      releases,
      verdict,
    }));
}

/** Such as `bug in access_with_adjusted_size (7.2, 10.0, 11.1)`. Empty unless a departure of QEMU explains it. */
export function causeOf(group: ReportedGroup): string {
  const main = departureBehind(group);
  return main ? `${main.verdict}, in ${main.qemuFunction} (${main.releases.join(', ')})` : '';
}

export const reasonsOf = ({ findings }: ReportedGroup): string =>
  [...new Set(findings.map(({ reason }) => reason))].join('; ');

export const headlineOf = (group: ReportedGroup): string =>
  [group.verdict, group.title].filter(Boolean).join(': ');

/** The id, the count, the problem, and its cause or why it is accepted. */
export function rowOf(group: ReportedGroup): string[] {
  const isFlaky = group.findings.every(({ example }) => example.flaky);
  const seen = `${grouped(group.count)}${isFlaky ? ', flaky' : ''}`;
  return [group.id, seen, group.title, group.known ? reasonsOf(group) : causeOf(group)];
}

function headingOf(group: ReportedGroup): string {
  const { known, verdict, departures } = group;
  if (known) return 'Known';
  if (verdict) return VERDICT_HEADINGS[verdict];
  const departure = departureBehind(group);
  if (departure) return DEPARTURE_HEADINGS[departure.verdict];
  return departures ? 'New, and no documented departure of QEMU explains them' : 'New';
}

/** The groups in their order, under headings. */
export const sectionsOf = (groups: readonly ReportedGroup[]): [heading: string, ReportedGroup[]][] => [
  ...groupBy(groups, headingOf),
];

/** The full account of a group: its cause, and its plainest finding. */
export function groupText(group: ReportedGroup, paint: ChalkInstance): string {
  const [plainest, ...others] = group.findings;
  const account = plainest.view.text(notesOf(plainest), paint);
  // A crash, say, is a group of one, and its account says all that there is to say.
  if (group.id === plainest.signature && others.length === 0) return account;
  const more = others.length > 0 ? `The plainest of its ${plural(group.findings.length, 'finding')}:` : '';
  const cause = causeOf(group);
  return [
    // The account begins with the finding's title, which on a board is the group's.
    paint.bold(printable(plainest.view.title === group.title ? group.id : `${group.id}: ${group.title}`)),
    ...(cause || more ? [[cause && `Cause: ${cause}.`, more].filter(Boolean).join(' ')] : []),
    account,
  ].join('\n');
}
