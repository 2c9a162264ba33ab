// Which accesses an engine takes, and which parts of a device's declaration it heeds.
import { isDeepStrictEqual } from 'node:util';
import type { Call } from '../../../scenario/outcome.js';
import type { FixedDeclaration } from '../../../scenario/profile.js';
import { ACCESS_SIZES, isAccessSize, type SizeRule } from '../../../scenario/region.js';
import type { Step } from '../../../scenario/step.js';
import { BYTE_ORDERS, onFoothold, readAt, type Foothold } from './foothold.js';
import { wentWrong, type Inquiry, type Reception } from './inquiry.js';

type Sized = Reception & { size: number };

const declaring = (foothold: Foothold, fields: FixedDeclaration): Foothold => ({
  ...foothold,
  declaration: { ...foothold.declaration, ...fields },
});

async function readEachSize(inquiry: Inquiry, foothold: Foothold, offset = 0n): Promise<Sized[]> {
  const receptions: Sized[] = [];
  for (const size of ACCESS_SIZES.filter((size) => size > offset && offset + BigInt(size) <= foothold.span)) {
    const step = readAt(foothold, foothold.base + offset, size);
    receptions.push({ ...(await inquiry.ask(onFoothold(foothold, [step]))), size });
  }
  return receptions;
}

function fix<Key extends keyof FixedDeclaration>(
  inquiry: Inquiry,
  key: Key,
  value: FixedDeclaration[Key],
  reason: string,
): void {
  inquiry.learn(`limits.declaration.${key}`, { limits: { declaration: { [key]: value } } }, reason);
}

/** A value that is passed straight on is right in either order, so it takes reads of every size to tell. */
export async function learnByteOrder(inquiry: Inquiry, start: Foothold): Promise<Foothold> {
  if (start.map) return start;
  const tried = [];
  for (const [cpuEndian, endianness] of BYTE_ORDERS) {
    const foothold = declaring({ ...start, cpuEndian }, { endianness });
    const receptions = await readEachSize(inquiry, foothold);
    const right = receptions.filter(({ is }) => is === 'right').length;
    tried.push({ foothold, cpuEndian, endianness, right, fault: receptions.findLast(wentWrong) });
  }
  const best = tried.reduce((a, b) => (b.right > a.right ? b : a));
  const worse = tried.filter(({ right, fault }) => right < best.right && fault);
  const cpu = worse.find(({ endianness }) => endianness === best.endianness);
  const device = worse.find(({ cpuEndian }) => cpuEndian === best.cpuEndian);
  const said = ({ fault }: typeof best): string =>
    fault?.is === 'wrong' ? 'made no difference or a wrong one' : `${fault?.words}`;
  if (cpu) inquiry.limit('cpuEndian', best.cpuEndian, `a ${cpu.cpuEndian}-endian CPU ${said(cpu)}`);
  if (device)
    fix(inquiry, 'endianness', best.endianness, `a ${device.endianness}-endian device ${said(device)}`);
  return best.foothold;
}

function ruleOf(sizes: readonly number[], unaligned: boolean): Partial<SizeRule> {
  return { min: Math.min(...sizes), max: Math.max(...sizes), ...(unaligned && { unaligned }) };
}

/** The reception of the foothold's read under another declaration. */
const readDeclaring = (inquiry: Inquiry, foothold: Foothold, fields: FixedDeclaration): Promise<Reception> =>
  inquiry.ask(onFoothold(declaring(foothold, fields), [readAt(foothold, foothold.base)]));

/** An engine that heeds a declaration wrongly has a bug for a run to find, so only one that ignores it gets a limit. */
async function learnValid(
  inquiry: Inquiry,
  foothold: Foothold,
  aligned: Sized[],
  unaligned: Sized[],
): Promise<void> {
  const size = foothold.accessSize === 8 ? 4 : 8;
  const barring = await readDeclaring(inquiry, foothold, { valid: { min: size, max: size } });
  const taken = (list: Sized[]): number[] =>
    list.filter(({ calls }) => calls.length > 0).map(({ size }) => size);
  if (barring.is === 'failed') {
    fix(inquiry, 'valid', foothold.declaration.valid, `another "valid" ${barring.words}`);
  } else if (barring.calls.length > 0 && foothold.features.has('load-store')) {
    // Only a load shows this, since a buffer is cut to fit.
    const sizes = taken(aligned.filter(({ is }) => is === 'right'));
    const rule = ruleOf(sizes, taken(unaligned).length > 0 && !inquiry.limits.aligned);
    fix(inquiry, 'valid', rule, 'it ignores "valid", and these are the accesses that reach a device');
  }
}

async function learnImpl(inquiry: Inquiry, foothold: Foothold): Promise<void> {
  const others: Reception[] = [];
  for (const size of ACCESS_SIZES)
    others.push(await readDeclaring(inquiry, foothold, { impl: { min: size, max: size } }));
  const refusal = others.find(({ is }) => is === 'failed');
  if (refusal) return fix(inquiry, 'impl', foothold.declaration.impl, `another "impl" ${refusal.words}`);
  const shapes = others.map(({ calls }) => calls.map(({ size }) => size));
  if (others[0]?.is === 'barred' || shapes.some((shape) => !isDeepStrictEqual(shape, shapes[0]))) return;
  const calls: Call[] = [];
  for (const size of ACCESS_SIZES) {
    for (const addr of [foothold.base, foothold.base + 1n]) {
      const write: Step = foothold.features.has('load-store')
        ? { op: 'write', addr, size, value: 0n }
        : { op: 'writeBuffer', addr, data: Array<number>(size).fill(0) };
      calls.push(...(await inquiry.ask(onFoothold(foothold, [readAt(foothold, addr, size), write]))).calls);
    }
  }
  const sizes = calls.map(({ size }) => size).filter(isAccessSize);
  const isUnaligned = calls.some(({ offset, size }) => size > 0 && offset % BigInt(size) !== 0n);
  const mayBe = inquiry.limits.declaration?.valid?.unaligned ?? !inquiry.limits.declaration?.valid;
  const rule = ruleOf(sizes, isUnaligned && mayBe);
  fix(inquiry, 'impl', rule, 'it ignores "impl", and these are the calls that it makes');
}

export async function learnAccesses(inquiry: Inquiry, start: Foothold): Promise<Foothold> {
  // An error status is no limit: it is what a device's `valid` describes.
  const isUnfit = ({ is }: Reception): boolean => is === 'failed' || is === 'wrong';
  const hasLoads = start.features.has('load-store');
  const aligned = await readEachSize(inquiry, start);
  const unfit = aligned.find(isUnfit);
  const sizes = aligned.filter((one) => one.is !== 'barred' && !isUnfit(one)).map(({ size }) => size);
  if (unfit && hasLoads) inquiry.limit('sizes', sizes, `a load of ${unfit.size} ${unfit.words}`);
  const unaligned = await readEachSize(inquiry, start, 1n);
  const misfit = unaligned.find(isUnfit);
  if (misfit && hasLoads)
    inquiry.limit('aligned', true, `an unaligned load of ${misfit.size} ${misfit.words}`);
  if (start.map) return start;
  await learnValid(inquiry, start, aligned, unaligned);
  await learnImpl(inquiry, declaring(start, inquiry.limits.declaration ?? {}));
  return declaring(start, inquiry.limits.declaration ?? {});
}
