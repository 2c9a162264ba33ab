import { crashSignature } from '../../host/crash.js';
import type { Found, Subject, Unjudged } from '../subject.js';
import { hasDoneAll, type Progress } from './schedule.js';
import type { RunSettings } from './settings.js';
import { addSeen, addTally, bothSeen, tallyKeyOf, type Seen, type Tally } from './tally.js';
import type { Sample, ThreadHeap } from './timeline.js';

export interface Counts {
  /** Or a board's scripts. */
  scenarios: number;
  /** The steps of those scenarios. */
  steps: number;
  /** Steps that were compared. */
  accesses: number;
  /** Those of them that reached a callback. */
  deviceAccesses: number;
  /** The time of all workers together, and the part of it that went on hangs. */
  workedMs: number;
  stalledMs: number;
}

export const noCounts = (): Counts => ({
  scenarios: 0,
  steps: 0,
  accesses: 0,
  deviceAccesses: 0,
  workedMs: 0,
  stalledMs: 0,
});

export interface FirstHit {
  /** The lowest-numbered scenario that reached the cell. */
  index: number;
  /** When any first did. */
  seconds: number;
}

/** The cases that got no verdict for one reason, with the first of them. */
export interface OracleFailure extends Unjudged {
  index: number;
  count: number;
}

/** What a batch, a run and several shards all add up in the same way. */
interface Totals extends Counts {
  /** By id. They are counted apart from their findings, since one case can show several findings of a group. */
  groups: Map<string, Seen>;
  oracleFailures: Map<string, OracleFailure>;
}

export const noTotals = (): Totals => ({ ...noCounts(), groups: new Map(), oracleFailures: new Map() });

/** A worker's work on `scenarios` cases from the one numbered `start`. It may end before their batch does. */
export interface BatchResult extends Totals {
  start: number;
  /** The findings that this thread has not reported before. */
  examples: Found[];
  /** By the key of a tally. */
  seen: Map<string, Seen>;
  /** Cells that this thread had not seen so early in the run, with the scenario that reached each. */
  cells: [cell: number, index: number][];
  heap?: ThreadHeap;
}

/** What a run, or several shards together, found. */
export interface RunResults extends Totals {
  seconds: number;
  findings: Map<string, Tally>;
  cells: Map<number, FirstHit>;
  timeline: Sample[];
}

/** With its settings, all that a run needs in order to go on. */
export interface CampaignState extends RunResults {
  progress: Progress;
}

export interface Run {
  settings: RunSettings;
  state: CampaignState;
}

export function emptyState(): CampaignState {
  return {
    ...noTotals(),
    seconds: 0,
    findings: new Map(),
    cells: new Map(),
    timeline: [],
    progress: { batches: 0, unfinished: [] },
  };
}

export function addTotals(total: Totals, more: Totals): void {
  for (const key of Object.keys(noCounts()) as (keyof Counts)[]) total[key] += more[key];
  for (const [id, seen] of more.groups) addSeen(total.groups, id, seen);
  for (const failure of more.oracleFailures.values()) tallyOracleFailure(total.oracleFailures, failure);
}

export function noteReach(cells: Map<number, FirstHit>, cell: number, hit: FirstHit): void {
  const { index, seconds } = cells.get(cell) ?? hit;
  cells.set(cell, { index: Math.min(index, hit.index), seconds: Math.min(seconds, hit.seconds) });
}

export function tallyOracleFailure(failures: Map<string, OracleFailure>, more: OracleFailure): void {
  const signature = crashSignature(more);
  const known = failures.get(signature);
  failures.set(signature, {
    ...(known && known.index < more.index ? known : more),
    count: more.count + (known?.count ?? 0),
  });
}

const isHang = ({ signature }: Found): boolean => signature.startsWith('hang');

/** Adds a worker's work to a run's results. Returns whether there is a new finding, or a better example of one. */
export function addBatch(results: RunResults, batch: BatchResult, subject: Subject): boolean {
  const { findings, seconds } = results;
  addTotals(results, batch);
  for (const [cell, index] of batch.cells) noteReach(results.cells, cell, { index, seconds });
  // A hang that is only half shrunk blames some innocent step, and is most likely one that the run already has.
  const isCovered = (example: Found): boolean =>
    example.provisional === true &&
    isHang(example) &&
    [...findings.values()].some((tally) => isHang(tally.example));
  const changed = batch.examples.filter((example) => {
    const first = batch.seen.get(tallyKeyOf(example))?.first ?? example.index;
    return !isCovered(example) && addTally(findings, { example, count: 0, first }, subject);
  });
  for (const [key, seen] of batch.seen) {
    const tally = findings.get(key);
    if (tally) Object.assign(tally, bothSeen(tally, seen));
  }
  return changed.length > 0;
}

/** It has used up its cases or its time. */
export function isComplete({ settings, state }: Run, { batchSize }: Subject): boolean {
  if (settings.runs !== undefined) return hasDoneAll(settings, state.progress, batchSize);
  return state.seconds >= (settings.seconds ?? Infinity);
}
