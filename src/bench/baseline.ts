import { z } from 'zod';
import { readJsonFile } from '../host/json-document.js';
import { InputError } from '../scenario/errors.js';
import { parseWith, versionField } from '../scenario/field-schemas.js';
import type { Spread, WorkloadResult } from './measure.js';

export const BENCH_VERSION = 1;
/** Results that state none have floor 1, which was slower and is no longer timed. */
export const FLOOR_VERSION = 2;

/** The same code's ratio differs by up to a third between a quiet machine and a busy one. */
const TOLERANCE = 1.5;
/** A build or remap also depends on when the collector runs. */
const MAP_TOLERANCE = 2;
const NOTICEABLE_BYTES = 1;

const spread = z.object({ median: z.number().positive(), low: z.number(), high: z.number() });
const timing = z.object({
  overFloor: spread.optional(),
  overFast: spread.optional(),
  bytes: z.number().optional(),
  differs: z.boolean().optional(),
});
const baselineSchema = z.object({
  version: versionField(BENCH_VERSION),
  floorVersion: versionField(1, FLOOR_VERSION).default(1),
  workloads: z.array(
    z.object({ name: z.string(), timings: z.object({ fast: timing, target: timing.optional() }) }),
  ),
});

/** Whose speed a baseline guards. */
type Subject = 'fast' | 'target';
type Recorded = z.infer<typeof timing>;

/** A target has a ratio to `fast` where a workload has no floor. */
const guardedRatio = (subject: Subject, recorded?: Recorded): Spread | undefined =>
  recorded?.overFloor ?? (subject === 'target' ? recorded?.overFast : undefined);

/** An earlier run's timings of the subject, for the workloads that this run was asked for. */
interface Baseline {
  path: string;
  subject: Subject;
  floorVersion: number;
  timings: Map<string, Recorded>;
}

/** Reads what `bench --json` printed. At least one of the workloads `names` must be in it. */
export function readBaseline(path: string, names: readonly string[], subject: Subject = 'fast'): Baseline {
  const { workloads, floorVersion } = readJsonFile(path, (json) => parseWith(baselineSchema, json));
  const timings = new Map<string, Recorded>();
  for (const { name, timings: all } of workloads)
    if (all[subject] && names.includes(name) && guardedRatio(subject, all[subject]))
      timings.set(name, all[subject]);
  if (timings.size > 0) return { path, subject, floorVersion, timings };
  const lacksTarget = subject === 'target' && !workloads.some(({ timings }) => timings.target);
  throw new InputError(
    `${path}: ${lacksTarget ? 'was recorded without --target' : "has a ratio for none of this run's workloads"}`,
  );
}

export const ratioIn = ({ subject, timings }: Baseline, name: string): Spread | undefined =>
  guardedRatio(subject, timings.get(name));

const changesMap = (unit: WorkloadResult['unit']): boolean => unit === 'build' || unit === 'remap';

function allocatesMore(unit: WorkloadResult['unit'], was: number, now: number): boolean {
  if (changesMap(unit)) return now > was * MAP_TOLERANCE;
  return unit === 'access' && was < NOTICEABLE_BYTES && now >= NOTICEABLE_BYTES;
}

/** A ratio that has grown by more than the tolerance and clear of both spreads, more allocation, or other results. */
function regressionsOf({ name, unit, timings }: WorkloadResult, baseline: Baseline): string[] {
  const [before, after] = [baseline.timings.get(name), timings[baseline.subject]];
  const was = ratioIn(baseline, name);
  const now = before?.overFloor ? after?.overFloor : after?.overFast;
  const tolerance = changesMap(unit) ? MAP_TOLERANCE : TOLERANCE;
  const found: string[] = [];
  if (was && now && now.median > was.median * tolerance && now.low > was.high)
    found.push(
      `${now.median.toFixed(2)} times ${before?.overFloor ? 'the floor' : 'fast'}, up from ${was.median.toFixed(2)}`,
    );
  if (allocatesMore(unit, before?.bytes ?? Infinity, after?.bytes ?? 0))
    found.push(`allocates ${after?.bytes} bytes for each ${unit}, up from ${before?.bytes}`);
  if (before && after?.differs && !before.differs) found.push('its results are no longer those of fast');
  return found.map((what) => `${name}: ${what}`);
}

export interface Verdict {
  /** Absent with no baseline, and false if the baseline must be recorded again. */
  compared?: boolean;
  regressions: string[];
}

/** Adds to `notes` what could not be compared. */
export function judge(results: readonly WorkloadResult[], baseline: Baseline, notes: string[]): Verdict {
  if (baseline.floorVersion !== FLOOR_VERSION) {
    notes.push(
      `Not compared: ${baseline.path} has ratios to a slower floor, which this release does not time. It must be recorded again, with --json.`,
    );
    return { compared: false, regressions: [] };
  }
  const timed = results.map(({ name }) => name);
  const unknown = timed.filter((name) => !baseline.timings.has(name));
  if (unknown.length > 0) notes.push(`The baseline has no ratio for ${unknown.join(', ')}.`);
  const lost = [...baseline.timings.keys()].filter((name) => !timed.includes(name));
  return {
    compared: true,
    regressions: [
      ...results.flatMap((result) => regressionsOf(result, baseline)),
      ...lost.map((name) => `${name}: can no longer be timed`),
    ],
  };
}
