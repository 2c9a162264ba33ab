import { runByRules } from '../../../oracles/reference/run.js';
import { isFailure, runOne, type Engine } from '../../engines/engine.js';
import { MODELS } from '../../engines/rules-engine.js';
import { compare } from '../../fuzz/compare/compare.js';
import { OwnCalls, resultBytes } from '../../fuzz/compare/own-calls.js';
import { traceSteps, type StepTrace } from '../../fuzz/compare/trace.js';
import type { PairSettings } from '../../fuzz/pair/engine-pair.js';
import { parseQtestReply } from '../../qemu/board/qtest-command.js';
import { valueOf, type Bytes } from '../../scenario/bytes.js';
import { HarnessError } from '../../scenario/errors.js';
import { sameCallShapes, stepOutcome, type Outcome, type StepOutcome } from '../../scenario/outcome.js';
import type { AccessStep } from '../../scenario/step.js';
import { brief, present, stepList } from '../wording.js';
import type { BoardRun, BoardTrial } from './board-trial.js';
import { isDoorbellWrite } from './doorbells.js';
import { callsWithoutReentry } from './reentry.js';
import { placesOf } from './regions.js';
import { callsOfStep, refusalsOfStep } from './traced-calls.js';

/** RAM and ROM hold firmware that the scenario knows nothing of, so only bytes that a step wrote are compared. */
class WrittenBytes {
  private readonly offsets = new Map<string, Set<bigint>>();

  note({ pieces }: StepTrace): void {
    for (const { op, place, bytes } of pieces) {
      if (op !== 'write' || place.region?.kind !== 'ram' || place.readonly) continue;
      const written = this.offsets.get(place.region.name) ?? new Set();
      this.offsets.set(place.region.name, written);
      bytes.forEach((_, i) => written.add(place.offset + BigInt(i)));
    }
  }

  forget(): void {
    this.offsets.clear();
  }

  withUnknownFrom(expected: Bytes, given: Bytes, { step, pieces }: StepTrace): Bytes {
    const merged = [...given];
    for (const { addr, place, bytes } of pieces) {
      if (place.kind !== 'storage') continue;
      const written = this.offsets.get(place.region?.name ?? '');
      const start = Number(addr - (step as AccessStep).addr);
      for (let i = 0; i < bytes.length; i++)
        if (!written?.has(place.offset + BigInt(i))) merged[start + i] = expected[start + i] ?? 0;
    }
    return merged;
  }
}

/** A real device holds other values than its stand-in. If the same calls carried them rightly, dispatch did no wrong. */
function differsOnlyInContents(trace: StepTrace, oracle: StepOutcome, given: StepOutcome): boolean {
  const hasSameCalls = oracle.calls.length > 0 && sameCallShapes(oracle.calls, given.calls);
  return oracle.status === given.status && hasSameCalls && new OwnCalls(trace).serve(given);
}

/** What the board gave for each step, and the same with all that dispatch is not to blame for put right. */
export function outcomesOf(
  { scenario, board, dialect, script, replies }: BoardRun,
  oracle: Outcome,
): { given: Outcome; judged: Outcome } & Pick<BoardTrial, 'warnings' | 'refusals'> {
  const modelled = runByRules(MODELS['qemu-model'].rules, scenario).steps;
  const positions = new Map(script.map(({ step }, i) => [step, i]));
  const placeOf = placesOf(scenario);
  const written = new WrittenBytes();
  // A step that cannot be compared stays as the oracle has it.
  const given = oracle.steps.slice(0, scenario.steps.length);
  const judged = [...given];
  const [reentered, doorbells, flooding]: [number[], number[], number[]] = [[], [], []];
  const refused: BoardTrial['refusals'] = [];
  for (const [step, trace] of Array.from(traceSteps(scenario)).entries()) {
    const expected = oracle.steps[step] as StepOutcome;
    const at = positions.get(step) ?? -1;
    const [{ access, command = '' } = {}, reply] = [script[at], replies[at]];
    // A device that is written to, or whose timer fires, may change RAM by itself.
    if (board?.control?.some(({ before }) => before === step)) written.forget();
    written.note(trace);
    if (access?.data && trace.transactions.length > 0) written.forget();
    if (!access || !reply) continue;
    const isUnseen = reply.calls.length + reply.refusals.length === 0 && isDoorbellWrite(trace.transactions);
    if (isUnseen) doorbells.push(step);
    if (reply.untraced) flooding.push(step);
    if (isUnseen || reply.untraced) continue;

    const refusals = refusalsOfStep(reply.refusals, trace);
    const byDevice = refusals.find(({ name }) => name !== '(null)' && name !== '');
    const text = `step ${step} (${brief(command)}) was refused by ${byDevice?.name}: ${byDevice?.reason}`;
    if (byDevice) refused.push({ step, text });
    const traced = callsOfStep(reply.calls, trace, placeOf).map(({ call }) => call);
    const own = callsWithoutReentry(traced, modelled[step]?.calls ?? [], expected.calls);
    if (own) reentered.push(step);
    const status = refusals.length > 0 && !(own && modelled[step]?.status === 'ok') ? 'decode-error' : 'ok';
    const outcomeWith = (data?: Bytes): StepOutcome => {
      const result = data && (trace.step.op === 'read' ? { value: valueOf(data, trace.endian) } : { data });
      return stepOutcome(status, result, own ?? traced);
    };
    const read = access.data ? undefined : parseQtestReply(reply.text, access, dialect);
    given[step] = outcomeWith(read);
    const known = outcomeWith(read && written.withUnknownFrom(resultBytes(trace, expected), read, trace));
    // The scenario has no accepts callback, and a device may refuse what it likes with one.
    const vetoed = refusals.some(({ name, reason }) => reason === 'rejected' && name !== '(null)');
    if (!vetoed && !differsOnlyInContents(trace, expected, known)) judged[step] = known;
  }
  const warnings = present(
    reentered.length > 0 &&
      `there are more calls at ${stepList(reentered)} than QEMU's dispatch makes; they were taken for the device's DMA to its own registers, and left out`,
    doorbells.length > 0 &&
      `the calls of ${stepList(doorbells)} were not compared, since QEMU traces none when an ioeventfd takes a write to a doorbell`,
    flooding.length > 0 &&
      `the calls of ${stepList(flooding)} were not compared, since the device floods QEMU's log there`,
  );
  return { given: { steps: given }, judged: { steps: judged }, warnings, refusals: refused };
}

/** Compares a board with an engine that states the rules of dispatch. */
export async function againstRules(
  run: BoardRun,
  engine: Engine,
  settings: PairSettings,
): Promise<BoardTrial> {
  const { scenario } = run;
  const oracle = await runOne(engine, scenario, settings.timeoutMs);
  if (isFailure(oracle))
    throw new HarnessError(`the oracle ${engine.name} failed (${oracle.failure}): ${oracle.detail}`);
  const { given, judged, ...remarks } = outcomesOf(run, oracle);
  return {
    scenario,
    oracle,
    target: given,
    ...compare(scenario, oracle, judged, settings.strict),
    ...remarks,
  };
}
