// Shrinks a scenario with the passes of passes.ts. Its principles:
// 1. It edits plain data, so a case from a bug report shrinks like a generated one.
// 2. It holds on to the same bug. Every move keeps the class and the direction; fast-check's loop takes any failure.
// 3. An edit must also bring in no new cause, and keep any wrong bytes or wrong state. A removal need not, so that the
//    result is minimal.
// 4. Engines are only ever sent what they have said they can run.
import type { Divergence } from '../compare/divergence.js';
import { diagnose, keepsRegions, type Diagnosis } from '../compare/signature.js';
import type { Scope } from '../generate/scope.js';
import type { Direction } from '../../scenario/region.js';
import type { Scenario } from '../../scenario/scenario.js';
import { STEP_KINDS } from '../../scenario/step.js';
import { isSendable, passesFor } from './passes.js';
import { reduce } from './reduce.js';
import { sizeOfScenario } from './shrink-order.js';

const MAX_TRIES = 20_000;
/** Each check that hangs takes a whole timeout. */
const MAX_HANGS = 40;

interface DivergentCase {
  scenario: Scenario;
  divergence: Divergence;
}

interface Candidate extends DivergentCase {
  /** It only lacks something that the case before it had. */
  byRemoval?: boolean;
  /** Worked out when first needed. */
  diagnosis?: Diagnosis;
}

interface ShrinkOptions extends Scope {
  check(scenario: Scenario): Promise<Divergence | undefined>;
  /** Asked before each check. Shrinking what it then returns goes on from there. */
  shouldStop?(): boolean;
  /** Only take out steps and regions. */
  removalsOnly?: boolean;
}

interface Shrunk extends DivergentCase {
  /** No pass can make it simpler. False if a cap or `shouldStop` came first. */
  minimal: boolean;
}

/** 2 if the guest gets wrong bytes, 1 if only a device is left wrong, 0 if it is only called wrongly. */
export function harmOf(divergence: Divergence): number {
  const classes = [divergence.class, ...divergence.consequences];
  return classes.includes('value') ? 2 : Number(classes.includes('state'));
}

const directionOf = ({ scenario, divergence }: DivergentCase): Direction | undefined => {
  const step = scenario.steps[divergence.step];
  return step && STEP_KINDS[step.op].direction;
};

/** Whether a move keeps to the same bug, going by what can be said of the two cases without asking anyone. */
function keepsBug(candidate: Candidate, best: Candidate, { map }: Scope): boolean {
  if (candidate.divergence.class !== best.divergence.class) return false;
  // A crash is put at the last step for want of knowing better, so its diagnosis says little until the end.
  if (candidate.divergence.crash) return true;
  if (directionOf(candidate) !== directionOf(best)) return false;
  if (map && !keepsRegions(diagnosisOf(candidate), diagnosisOf(best))) return false;
  if (candidate.byRemoval) return true;
  const [cause] = diagnosisOf(candidate).causes;
  const keepsCause = cause === undefined || diagnosisOf(best).causes.includes(cause);
  return keepsCause && harmOf(candidate.divergence) >= harmOf(best.divergence);
}

const diagnosisOf = (candidate: Candidate): Diagnosis =>
  (candidate.diagnosis ??= diagnose(candidate.scenario, candidate.divergence));

/** What comes after the divergence seldom matters, but an engine may look ahead, so even this is checked. */
function* truncated({ scenario, divergence }: Candidate): Iterable<Candidate> {
  const steps = scenario.steps.slice(0, divergence.step + 1);
  if (steps.length < scenario.steps.length)
    yield { scenario: { ...scenario, steps }, divergence, byRemoval: true };
}

/** Makes a case as simple as it can be while it shows the same bug. */
export async function shrink(start: DivergentCase, options: ShrinkOptions): Promise<Shrunk> {
  let hangs = 0;
  const { best, minimal } = await reduce<Candidate>(
    { scenario: start.scenario, divergence: start.divergence },
    {
      passes: passesFor(options)
        .filter((pass) => pass.removes || !options.removalsOnly)
        .flatMap((pass) => [
          truncated,
          function* ({ scenario, divergence }) {
            for (const simpler of pass.candidates(scenario, options))
              yield { scenario: simpler, divergence, byRemoval: pass.removes };
          },
        ]),
      size: ({ scenario }) => sizeOfScenario(scenario),
      async holds(candidate, best) {
        if (!isSendable(candidate.scenario, options)) return undefined;
        const divergence = await options.check(candidate.scenario);
        if (divergence?.class === 'hang') hangs++;
        const tried = divergence && { ...candidate, divergence };
        return tried && keepsBug(tried, best, options) ? tried : undefined;
      },
      budget: { tries: MAX_TRIES, isSpent: () => hangs >= MAX_HANGS || (options.shouldStop?.() ?? false) },
    },
  );
  return { scenario: best.scenario, divergence: best.divergence, minimal };
}
