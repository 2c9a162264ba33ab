import { createHash } from 'node:crypto';
import { misalignment } from '../../../oracles/reference/reference-rules.js';
import { crashSignature, isSilent, withFacts } from '../../host/crash.js';
import { EXTENDED_FEATURES, featuresUsedBy } from '../../scenario/features.js';
import type { Direction } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { STEP_KINDS } from '../../scenario/step.js';
import { causesOf, firstCauseOf, isRouting, type Cause } from './causes.js';
import type { Divergence, FindingClass } from './divergence.js';
import { traceUpTo, type StepTrace } from './trace.js';

const MAX_WORD_LENGTH = 40;

/** What a shrunk case says of its bug, with nothing in it that depends on the seed. */
export interface Diagnosis {
  direction: Direction | undefined;
  /** Most telling first. */
  causes: Cause[];
  /** The step at fault comes before the one that shows it. */
  showsLater: boolean;
  /** The first two regions that it touches. */
  regions: string[];
}

/** Engines do not report RAM, so a write that goes wrong there shows only at a later read. An unusual one is to blame. */
function blamedStep(
  traces: readonly StepTrace[],
  { class: findingClass }: Divergence,
): StepTrace | undefined {
  const last = traces.at(-1);
  if (findingClass !== 'value' || !last?.pieces.every(({ place }) => place.kind === 'storage')) return last;
  const read = new Set(last.pieces.map(({ place }) => place.region?.name));
  const isSuspect = (trace: StepTrace): boolean =>
    trace.pieces.some(({ op, place }) => op === 'write' && read.has(place.region?.name)) &&
    firstCauseOf(trace) !== 'storage';
  return traces.findLast(isSuspect) ?? last;
}

export const regionsTouchedBy = ({ pieces }: StepTrace): string[] =>
  [...new Set(pieces.flatMap(({ place }) => place.region?.name ?? []))].slice(0, 2);

export function diagnose(scenario: Scenario, divergence: Divergence): Diagnosis {
  const traces = traceUpTo(scenario, divergence.step);
  const blamed = blamedStep(traces, divergence);
  return {
    direction: blamed && STEP_KINDS[blamed.step.op].direction,
    causes: blamed ? causesOf(blamed) : [],
    regions: blamed ? regionsTouchedBy(blamed) : [],
    showsLater: blamed !== traces.at(-1),
  };
}

/** What an unshrunk divergence looks like. Those that share it are most likely one bug. It is never stored. */
export function symptomOf(findingClass: FindingClass, cause: Cause | undefined, trace: StepTrace): string {
  const { step, transactions } = trace;
  const direction = STEP_KINDS[step.op].direction ?? step.op;
  if (cause && isRouting(cause)) return `routing ${direction} ${cause}`;
  // A CPU goes by the address and a device by the offset, so where the two disagree it is often another bug.
  const isAskew = transactions.some(
    ({ addr, offset, bytes }) =>
      misalignment(offset, bytes.length) === 0 && misalignment(addr, bytes.length) !== 0,
  );
  return `${findingClass} ${direction} ${cause}${cause === 'device' && isAskew ? ' askew' : ''}`;
}

/** Where the target died. Two crashes that say nothing have one site, and only their signatures tell them apart. */
export const siteOf = ({ crash }: Divergence): string | undefined =>
  crash?.failure === 'crash' ? crashSignature(crash) : undefined;

/** A region's name as part of a file's. Names that differ stay different. */
function wordFor(name: string): string {
  const word = name
    .toLowerCase()
    .replace(/[^a-z0-9_-]+/g, '-')
    .slice(0, MAX_WORD_LENGTH);
  return word === name
    ? word
    : `${word.replace(/^-$/, 'region')}-${createHash('sha256').update(name).digest('hex').slice(0, 4)}`;
}

/** On a map that is never shrunk, only the regions that a step touches can tell one bug from another. */
export function regionsWordOf({ regions }: Pick<Diagnosis, 'regions'>): string {
  return `in-${regions.length > 0 ? regions.map(wordFor).join('+') : 'no-region'}`;
}

/** So on such a map a case must stay in its regions as it shrinks. */
export const keepsRegions = (now: Diagnosis, before: Diagnosis): boolean =>
  now.regions.length > 0
    ? now.regions.every((name) => before.regions.includes(name))
    : before.regions.length === 0;

interface SignatureOptions {
  /** Until a case is shrunk its features say nothing, and are best left out. */
  unshrunk?: boolean;
  fixedMap?: boolean;
}

/** Such as `illegal-call.read.narrow`. It is safe as a file name. Users store these, so the words must not change. */
export function signatureOf(
  scenario: Scenario,
  divergence: Divergence,
  { unshrunk, fixedMap }: SignatureOptions = {},
): string {
  const { crash } = divergence;
  if (crash?.failure === 'crash' && (unshrunk || !isSilent(crash))) return crashSignature(crash);
  const diagnosis = diagnose(scenario, divergence);
  const { direction, causes, showsLater } = diagnosis;
  const [cause] = causes;
  const place = fixedMap ? regionsWordOf(diagnosis) : undefined;
  if (crash?.failure === 'crash') return crashSignature({ ...withFacts(crash), place: place ?? cause });
  if (cause && isRouting(cause) && !crash)
    return ['routing', direction, cause, place].filter(Boolean).join('.');
  // How a later step gets to see the damage is chance.
  const used = featuresUsedBy(showsLater ? { ...scenario, steps: [] } : scenario);
  const features = EXTENDED_FEATURES.filter((feature) => !unshrunk && used.has(feature));
  return [divergence.class, direction, cause, features.join('+'), place].filter(Boolean).join('.');
}
