import { onesOf, partOf, sizesIn } from '../../../fuzz/boards/access.js';
import type { TestBench } from '../../../fuzz/boards/checks/bench.js';
import { runSteps } from '../../../fuzz/boards/checks/outcome.js';
import { linesOf, stepAt, type Step } from '../../../fuzz/boards/scripts/step.js';
import { accessAt, isInside } from '../../../fuzz/boards/survey/regions.js';
import type { RegionKind } from '../../../fuzz/boards/survey/registers.js';
import { lengthOf, STEP_KINDS } from '../../../scenario/step.js';
import type { AuditFinding, LiveCheck } from '../audit.js';
import { describeCalls } from '../output/words.js';
import type { AccessTrial } from '../verdict/access-trial.js';
import { ACCEPTS_MAY_REFUSE, type Verdict } from '../verdict/judge.js';
import { acceptedSizes, callsTo, type LiveRegion } from './live-region.js';

const unconfirmed = (text: string, commands: string[] = []): LiveCheck => ({
  confirmed: false,
  text,
  commands,
});

/** Sends the witness, and sees whether QEMU makes the calls that the model does. */
async function replayWitness(
  bench: TestBench,
  { region, tracedBase }: LiveRegion,
  kind: RegionKind,
  { step, qemu, path }: AccessTrial,
): Promise<LiveCheck> {
  if (STEP_KINDS[step.op].direction !== 'read') return unconfirmed('not tried: the witness is a write');
  const [offset, size] = [Number(step.addr), lengthOf(step)];
  if (!isInside(region, offset, 1) || !sizesIn(region.space).includes(size))
    return unconfirmed('not tried: qtest cannot reach that offset with that size');
  const read = stepAt({ kind, region }, offset, size);
  const [{ command }, commands] = [read, linesOf([read]).lines];
  const [reply] = (await runSteps(bench.target, [read], { trace: true, fork: true })).replies;
  if (!reply) return unconfirmed(`QEMU did not survive "${command}"`, commands);
  const seen = describeCalls(
    callsTo(region.name, reply).map((call) => ({ ...call, offset: call.addr - tracedBase })),
  );
  const account = `"${command}" ${seen ? `called ${seen}` : 'was refused'}`;
  if (seen === describeCalls(qemu.calls)) return { confirmed: true, text: account, commands };
  return unconfirmed(
    `not reproduced: ${account}${path === 'cpu' ? "; qtest does not take the CPU's path" : ''}`,
    commands,
  );
}

/** Shows that the callback heeds the offset: a narrow read that would else be wrong. Nothing if any narrow read is wrong. */
async function tellingRead(bench: TestBench, live: LiveRegion, kind: RegionKind): Promise<Step | undefined> {
  const [{ region }, [size = 1], dialect] = [live, acceptedSizes(live), await bench.dialect()];
  const lanes = kind.registers
    .filter(({ initial }) => initial !== 0n)
    .flatMap(({ offset, initial }) => {
      const whole = accessAt(region, offset, kind.width);
      const bytesAt = (at: number): bigint => partOf(initial, accessAt(region, at, size), whole, dialect);
      return Array.from({ length: kind.width / size }, (_, i) => offset + i * size).map((at) => ({
        step: stepAt({ kind, region }, at, size),
        expected: bytesAt(at),
        tells: ![0n, onesOf(size), bytesAt(offset)].includes(bytesAt(at)),
      }));
    });
  if (!lanes.some(({ tells }) => tells)) return undefined;
  const steps = lanes.map(({ step }) => step);
  const { replies } = await runSteps(bench.target, steps, { fork: true });
  const isRight = lanes.every(({ expected }, i) => replies[i] && BigInt(replies[i].text) === expected);
  return isRight ? lanes.find(({ tells }) => tells)?.step : undefined;
}

/** Tries a verdict on the declaration on the board, with a few reads. A region that no read reaches has no `kind`. */
export async function confirm(
  bench: TestBench,
  region: LiveRegion,
  verdict: Verdict,
  kind: RegionKind | undefined,
): Promise<AuditFinding> {
  const { rule, witness, certainty, depends } = verdict;
  if (!witness || !kind || certainty === 'advice') return verdict;
  const rightRead = rule === 'narrow-offset' && (await tellingRead(bench, region, kind));
  if (rightRead)
    return {
      ...verdict,
      certainty: 'advice',
      callbacks: 'the read callback copes with the offset; the write callback may not',
      depends: [],
      live: unconfirmed(
        `every narrow read was right, such as "${rightRead.command}"`,
        linesOf([rightRead]).lines,
      ),
    };
  const calls = await replayWitness(bench, region, kind, witness);
  // Most callbacks take no harm from such a call, and on a board theirs cannot be read.
  if (rule === 'past-end') return { ...verdict, certainty: 'depends', live: calls };
  if (!calls.confirmed) return { ...verdict, live: calls };
  // A call that was seen has got past valid.accepts.
  const isLegal = rule === 'narrow-offset' && region.declaration.fields['impl.unaligned'] === true;
  const unsettled = depends.filter((text) => text !== ACCEPTS_MAY_REFUSE);
  // Only a wrong value confirms this rule, since the callback may well cope with the call.
  const live =
    rule === 'narrow-offset' ? unconfirmed(`${calls.text}; no wrong value was seen`, calls.commands) : calls;
  return { ...verdict, certainty: isLegal ? certainty : 'proven', depends: unsettled, live };
}
