import type { CaseRecord, Found, Fuzzer } from '../subject.js';
import { noTotals, tallyOracleFailure, type BatchResult } from './state.js';
import { addSeen, groupIdOf, tallyKeyOf, type Seen } from './tally.js';
import { heapIfDue } from './timeline.js';

/** Turns a subject's loop on one thread, and adds up what it records. */
export class BatchRunner {
  private readonly reported = new WeakSet<Found>();
  private readonly groups = new Set<string>();
  private readonly firstReachedBy: number[] = [];
  /** The rest of a batch that was left early mostly comes back here, and need not be run again. */
  private paused: { next: number; loop: AsyncGenerator<CaseRecord, void> } | undefined;

  constructor(
    private readonly fuzzer: Pick<Fuzzer, 'fuzzBatch'>,
    private readonly batchSize: number,
  ) {}

  /** Runs from case number `start` to the end of its batch, or to a new group, which should be saved now. */
  async run(start: number): Promise<BatchResult> {
    const startedMs = performance.now();
    const result: BatchResult = {
      start,
      ...noTotals(),
      examples: [],
      seen: new Map(),
      cells: [],
      heap: heapIfDue(),
    };
    const loop = this.paused?.next === start ? this.paused.loop : this.fuzzer.fuzzBatch(start);
    const groupsBefore = this.groups.size;
    let hung = false;
    for (let record; this.groups.size === groupsBefore && (record = (await loop.next()).value);) {
      this.add(result, record);
      hung ||= record.hung ?? false;
    }
    const next = start + result.scenarios;
    this.paused = this.groups.size > groupsBefore && next % this.batchSize > 0 ? { next, loop } : undefined;
    result.workedMs = performance.now() - startedMs;
    result.stalledMs = hung ? result.workedMs : 0;
    return result;
  }

  private add(result: BatchResult, record: CaseRecord): void {
    const { index, findings, unjudged } = record;
    result.scenarios++;
    result.steps += record.steps;
    result.accesses += record.accesses;
    result.deviceAccesses += record.deviceAccesses;
    for (const cell of record.cells ?? []) {
      if ((this.firstReachedBy[cell] ?? Infinity) <= index) continue;
      this.firstReachedBy[cell] = index;
      result.cells.push([cell, index]);
    }
    if (unjudged) tallyOracleFailure(result.oracleFailures, { ...unjudged, index, count: 1 });
    if (findings.length > 0) this.addFindings(result, record);
  }

  private addFindings(result: BatchResult, { findings, index, weight = 1 }: CaseRecord): void {
    for (const finding of findings) {
      if (!this.reported.has(finding)) result.examples.push(finding);
      this.reported.add(finding);
    }
    const seen = ({ group }: Found): Seen => ({
      count: group?.departures?.length ? weight : 1,
      first: index,
    });
    const once = (keyOf: (finding: Found) => string): Map<string, Seen> =>
      new Map(findings.map((finding) => [keyOf(finding), seen(finding)]));
    for (const [key, more] of once(tallyKeyOf)) addSeen(result.seen, key, more);
    for (const [id, more] of once(groupIdOf)) {
      addSeen(result.groups, id, more);
      this.groups.add(id);
    }
  }
}
