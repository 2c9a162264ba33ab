import { largestOf, smallestOf } from '../../../../oracles/reference/reference-rules.js';
import { describeBytes } from '../../../report/describe-region.js';
import { describeValue } from '../../../report/describe-step.js';
import type { DeviceRegion, DeviceSpec, Direction } from '../../../scenario/region.js';
import type { DeclaredOps } from '../declaration.js';
import {
  referenceOutcome,
  tryAccess,
  type AccessTrial,
  type AuditPath,
  type RegionShape,
} from './access-trial.js';
import { fixesFor, type Fix } from './fixes.js';
import { harmFrom, type Harm } from './harm.js';
import { isAdvice, RULE_NAMES, type Certainty, type Rule } from './rules.js';
import { hasEmptyRange, obstacleIn, shapesOf } from './region-shapes.js';
import { endWitnesses, innerWitnesses, type Witnesses } from './witnesses.js';

export interface Verdict {
  rule: Rule;
  certainty: Certainty;
  /** Those on which it shows. None where the declaration is at fault with no access. */
  paths: AuditPath[];
  /** An access that shows it in a model of QEMU. */
  witness?: AccessTrial;
  /** What the callbacks were seen to make of it. */
  callbacks?: string;
  /** What hangs on callbacks that we cannot see. */
  depends: string[];
  fixes: Fix[];
  /** For `past-end`, the region concerned. */
  region?: { size: bigint; line?: number };
}

export interface Judgement {
  verdicts: Verdict[];
  /** Rules that the dispatcher breaks, and why the callbacks take no harm. */
  harmless?: { rule: Rule; reason: string }[];
  /** Why there can be no verdict, if there cannot. */
  unknown?: string;
}

/** A rule that the dispatcher breaks for a region. */
interface Breach {
  rule: Rule;
  shape: RegionShape;
  region?: Verdict['region'];
}

export const ACCEPTS_MAY_REFUSE = 'The valid.accepts callback may refuse this access.';

const PORTS_ARE_SPARED =
  'It does not happen to a port instruction, and the file does not say how a guest gets here.';

const DEPENDS: Partial<Record<Rule, string>> = {
  'past-end': 'A callback that indexes an array by the offset goes out of bounds; a switch does not.',
  'valid-min-ignored': 'It does harm if the callbacks count on never seeing that size.',
};

/** What the guest reads with each usual way of writing the callback. */
function guestValues({ rule, shape }: Breach, witness: AccessTrial): string[] {
  const width = smallestOf(shape.impl);
  const hasRegisters =
    rule === 'narrow-offset' || (rule === 'unaligned-call' && width === largestOf(shape.impl));
  if (!hasRegisters || witness.step.op !== 'read') return [];
  const styles: [string, DeviceSpec][] = [
    ['switches on the offset', { type: 'registers', width, decode: 'exact' }],
    [`indexes by offset / ${width}`, { type: 'registers', width, decode: 'index' }],
    ['copies bytes from the offset', { type: 'memory' }],
  ];
  const values = styles.map(
    ([style, device]) => `${describeValue(tryAccess(shape, witness.step, device).qemu)} if it ${style}`,
  );
  const { init } = witness.scenario.regions[0] as DeviceRegion;
  const shown = describeBytes(init.slice(0, Math.max(8, 2 * width)));
  return [
    `From registers that hold ${shown} the guest should get ${describeValue(referenceOutcome(witness))}. ` +
      `The callback gives it ${values.join(', ')}.`,
  ];
}

function witnessesOf(
  { rule, shape }: Breach,
  directions: Direction[],
  fromBeyond = false,
): Witnesses | undefined {
  const narrowed = { ...shape, directions };
  if (rule !== 'past-end') return innerWitnesses(narrowed).get(rule);
  return endWitnesses(narrowed)[fromBeyond ? 'starting' : 'ending'];
}

function breachesOf(declaration: DeclaredOps, shapes: [RegionShape, ...RegionShape[]]): Breach[] {
  const inner = shapes.flatMap((shape) => [...innerWitnesses(shape).keys()].map((rule) => ({ rule, shape })));
  const atEnds = declaration.regions.flatMap(({ size, line }): Breach[] => {
    if (typeof size !== 'bigint') return [];
    const shape = { ...shapes[0], size };
    return endWitnesses(shape).ending ? [{ rule: 'past-end', shape, region: { size, line } }] : [];
  });
  return [...inner, ...atEnds];
}

/** Degrees of harm, the gravest first. `undefined` is a callback whose source was not read. */
const GRAVITY = ['real', undefined, 'unsure', 'slight', 'none'];

/** The verdict on a breach in one direction, as its callback leaves it. */
function weigh(
  declaration: DeclaredOps,
  breach: Breach,
  direction: Direction,
): { verdict: Verdict; harm?: Harm } | undefined {
  const { rule, shape, region } = breach;
  const reading = declaration.readCallback?.(direction);
  const startsBeyond = rule === 'past-end' && witnessesOf(breach, [direction], true) !== undefined;
  const harm = reading && harmFrom(rule, reading, { width: smallestOf(shape.impl), startsBeyond });
  const witnesses = witnessesOf(breach, [direction], harm?.fromBeyond);
  if (!witnesses) return undefined;
  const [witness] = witnesses;
  // With impl.unaligned the call is a legal one, which only some callbacks take amiss.
  const isLegal = rule === 'narrow-offset' && shape.impl.unaligned;
  const mayBeRefused = declaration.fields['valid.accepts'] !== false && rule !== 'impl-unaligned-only';
  const mayBePorts =
    rule === 'unaligned-refused' &&
    'file' in declaration.place &&
    witnesses.every(({ path }) => path === 'cpu');
  const isUnsure = mayBeRefused || mayBePorts || (harm ? harm.degree === 'unsure' : isLegal);
  const isSlight = isAdvice(rule) || harm?.degree === 'slight';
  const general = mayBePorts ? PORTS_ARE_SPARED : DEPENDS[rule];
  const unread =
    harm?.degree === 'real' || isSlight ? [] : general ? [general] : guestValues(breach, witness);
  const verdict: Verdict = {
    rule,
    certainty: isSlight ? 'advice' : isUnsure ? 'depends' : 'proven',
    paths: witnesses.map(({ path }) => path),
    witness,
    callbacks: harm && `the ${direction} callback ${harm.because}`,
    depends: mayBeRefused && !isSlight ? [ACCEPTS_MAY_REFUSE, ...unread] : unread,
    fixes: harm?.degree === 'none' ? [] : fixesFor(rule, shape),
    region,
  };
  return { verdict, harm };
}

/** For a fault that lies in the declaration itself. */
function plainVerdict(rule: Rule, shape: RegionShape): Verdict {
  return { rule, certainty: 'proven', paths: [], depends: [], fixes: fixesFor(rule, shape) };
}

/** Runs the models of QEMU's two paths on a declaration, and weighs each fault by what the callbacks do. */
export function judge(declaration: DeclaredOps): Judgement {
  const unknown = obstacleIn(declaration.fields);
  if (unknown !== undefined) return { verdicts: [], unknown };
  const shapes = shapesOf(declaration);
  const [shape] = shapes;
  if (hasEmptyRange(shape)) return { verdicts: [plainVerdict('min-above-max', shape)] };
  const weighed = breachesOf(declaration, shapes)
    .flatMap((breach) => shape.directions.flatMap((direction) => weigh(declaration, breach, direction) ?? []))
    .sort((a, b) => GRAVITY.indexOf(a.harm?.degree) - GRAVITY.indexOf(b.harm?.degree));
  const judgement: Judgement = { verdicts: [] };
  for (const rule of RULE_NAMES) {
    const all = weighed.filter(({ verdict }) => verdict.rule === rule);
    const [gravest] = all;
    if (gravest?.harm?.degree === 'none') {
      const reason = [...new Set(all.map(({ verdict }) => verdict.callbacks))].join('; ');
      (judgement.harmless ??= []).push({ rule, reason });
    } else if (gravest) judgement.verdicts.push(gravest.verdict);
    // Newer QEMU asserts on the pair, whether or not an access can tell.
    else if (rule === 'impl-unaligned-only' && shape.impl.unaligned && !shape.valid.unaligned)
      judgement.verdicts.push(plainVerdict(rule, shape));
  }
  return judgement;
}
