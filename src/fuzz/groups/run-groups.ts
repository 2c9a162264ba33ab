// Groups are a view of a run's findings. They are made anew for each report, after any shards are merged.
import type { DepartureVerdict } from '../../../oracles/qemu/departures.js';
import { groupBy } from '../../host/group-by.js';
import type { RunResults } from '../campaign/state.js';
import { groupIdOf, namedTallies, type Seen, type Tally } from '../campaign/tally.js';
import { entryFor, type KnownFindings } from '../known/known-file.js';
import { bySize, type Size } from '../shrink/reduce.js';
import type { Subject } from '../subject.js';
import { departureBehind, VERDICTS, type Group, type Verdict } from './group.js';

const DEPARTURE_VERDICTS: readonly DepartureVerdict[] = [
  'bug',
  'unclear',
  'deliberate',
  'outside the contract',
];

/** What need not fail a run. */
export interface Acceptance {
  known: KnownFindings;
  allow?: readonly Verdict[];
}

export interface GroupedFinding extends Tally {
  /** No other finding of the run has it. */
  signature: string;
  /** Why it is accepted, if it is. */
  reason: string | undefined;
}

export interface RunGroup extends Group, Seen {
  /** The plainest first. */
  findings: GroupedFinding[];
  /** All of it is accepted. */
  known: boolean;
  fails: boolean;
}

/** What fails the run comes first, and of that what nobody has explained. */
function* placeOf(group: RunGroup, subject: Subject): Size {
  const departure = departureBehind(group);
  yield* [+group.known, +!group.fails, VERDICTS.indexOf(group.verdict ?? 'broken')];
  // Of QEMU's documented departures, those that many maps meet matter most, even beside a contrived crash.
  if (departure) yield* [1, DEPARTURE_VERDICTS.indexOf(departure.verdict)];
  else yield* [0, Math.min(...group.findings.map(({ example }) => subject.gravity(example)))];
  yield -group.count;
}

/** The gravest first. Every finding is in exactly one. */
export function groupsOf(results: RunResults, subject: Subject, { known, allow }: Acceptance): RunGroup[] {
  const all = [...namedTallies(results.findings, subject)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([signature, tally]) => ({
      ...tally,
      signature,
      reason: entryFor(known, tally.example, signature)?.reason,
    }));
  const members = groupBy(all, ({ example }) => groupIdOf(example));
  const groups = [...members].map(([id, findings]): RunGroup => {
    findings.sort(
      bySize(({ example }) => [example.group?.departures?.length ?? 0, ...subject.rank(example)]),
    );
    const { example, count, first } = findings[0];
    const label = example.group ?? { id, title: '' };
    const isKnown = findings.every(({ reason }) => reason !== undefined);
    const isAllowed = label.verdict !== undefined && allow?.includes(label.verdict) === true;
    const seen = results.groups.get(id) ?? { count, first };
    return { ...label, ...seen, findings, known: isKnown, fails: !isKnown && !isAllowed };
  });
  return groups.sort(bySize((group) => placeOf(group, subject)));
}
