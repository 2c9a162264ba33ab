// Where an engine means to differ. It runs some short scenarios once, and each value of a key is then scored by how
// many of the outcomes the oracle would agree with.
import { referenceRules } from '../../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../../oracles/reference/run.js';
import { isFailure, type EngineResult } from '../../../engines/engine.js';
import { drawScenario } from '../../../fuzz/generate/draw-scenario.js';
import { Prng } from '../../../fuzz/generate/prng.js';
import { isInScope } from '../../../fuzz/generate/scope.js';
import { comparerUnder, type Answered } from '../../../report/run/behaviour-hint.js';
import { Layout } from '../../../scenario/profile-layout.js';
import { profileConflict, type Behaviour, type ProfileLimits } from '../../../scenario/profile.js';
import type { Scenario } from '../../../scenario/scenario.js';
import { isAccess, lengthOf } from '../../../scenario/step.js';
import type { Inquiry } from './inquiry.js';

const SCENARIOS = 300;
const STEPS = 8;
/** Each may cost a restart, or the whole timeout. */
const MOST_FAILURES = 6;
const KEYS_IN_ONE_REGION = ['unassigned', 'narrowWrite', 'romWrite', 'signExtend'] as const;

const MEANINGS = {
  unassigned: { zeros: 'a hole reads as zeros', ones: 'a hole reads as ones' },
  narrowWrite: {
    zero: 'a narrow write fills the other lanes with zeros',
    merge: 'a narrow write reads the other lanes first',
    replicate: 'a narrow write repeats its bytes in the other lanes',
  },
  romWrite: { drop: 'a write to ROM is dropped', error: 'a write to ROM is an error' },
  signExtend: { 32: 'a load is sign-extended to 32 bits', 64: 'a load is sign-extended to 64 bits' },
  leavesRegion: {
    split: 'an access that leaves its region is split',
    refuse: 'an access that leaves its region is refused',
  },
} satisfies { [Key in Exclude<keyof Behaviour, 'status'>]?: Record<NonNullable<Behaviour[Key]>, string> };

function draw({ scope }: Inquiry, more: ProfileLimits = {}): Scenario[] {
  const narrowed = { ...scope, limits: { ...scope.limits, ...more } };
  return Array.from({ length: SCENARIOS }, (_, seed) => drawScenario(new Prng(seed), narrowed));
}

async function answers(inquiry: Inquiry, scenarios: readonly Scenario[]): Promise<Answered[]> {
  const answered: Answered[] = [];
  let failures = 0;
  for (const scenario of scenarios.filter((one) => isInScope(one, inquiry.scope))) {
    const target = await inquiry.send(scenario);
    answered.push({ scenario, target });
    if (isFailure(target) && ++failures === MOST_FAILURES) break;
  }
  return answered;
}

function agreeing({ engine, profile }: Inquiry, answered: readonly Answered[], more: Behaviour = {}): number {
  const behaviour = { ...profile.behaviour, ...more };
  if (profileConflict({ ...profile, behaviour })) return 0;
  const compared = comparerUnder(behaviour, engine.exact ?? false);
  return answered.filter((answer) => !compared(answer).divergence).length;
}

function learnStatus(inquiry: Inquiry, answered: readonly Answered[]): void {
  const errorsIn = (result: EngineResult): number =>
    isFailure(result) ? 0 : result.steps.filter(({ status }) => status !== 'ok').length;
  if (inquiry.profile.behaviour?.status !== undefined || answered.some(({ target }) => errorsIn(target) > 0))
    return;
  const due = answered
    .filter(({ target }) => !isFailure(target))
    .reduce((sum, { scenario }) => sum + errorsIn(runByRules(referenceRules, scenario)), 0);
  if (due > 0)
    inquiry.learn(
      'behaviour.status',
      { behaviour: { status: false } },
      `it said ok to all ${due} accesses that are errors by the rules`,
    );
}

function learnKey(inquiry: Inquiry, answered: readonly Answered[], key: keyof typeof MEANINGS): void {
  if (inquiry.profile.behaviour?.[key] !== undefined) return;
  const without = agreeing(inquiry, answered);
  if (without === answered.length && key !== 'unassigned') return;
  const scored = Object.entries(MEANINGS[key])
    .map(([word, meaning]) => ({ value: key === 'signExtend' ? Number(word) : word, meaning }))
    .map(({ value, meaning }) => ({ value, meaning, score: agreeing(inquiry, answered, { [key]: value }) }))
    .sort((a, b) => b.score - a.score);
  const [best, second] = scored as [(typeof scored)[0], (typeof scored)[0]];
  // Stating what a hole reads as excuses nothing, and has it checked.
  const gain = best.score - (key === 'unassigned' && best.score >= without ? second.score : without);
  if (gain > 0)
    inquiry.learn(
      `behaviour.${key}`,
      { behaviour: { [key]: best.value } },
      `${best.meaning}, which explains ${gain} of ${answered.length} scenarios`,
    );
}

/** The first step of each scenario that crosses an edge, alone on its map. */
function straddlers(inquiry: Inquiry): Scenario[] {
  if (inquiry.limits.straddle === false) return [];
  return draw(inquiry).flatMap((scenario) => {
    const layout = new Layout(scenario.regions);
    const step = scenario.steps.filter(isAccess).find((step) => {
      const [, edge] = layout.edgesAround(step.space ?? scenario.root, step.addr);
      return step.addr + BigInt(lengthOf(step)) > edge;
    });
    return step ? { ...scenario, steps: [step] } : [];
  });
}

export async function learnBehaviour(inquiry: Inquiry): Promise<void> {
  const short = draw(inquiry, { straddle: false }).map((one) => ({
    ...one,
    steps: one.steps.slice(0, STEPS),
  }));
  const answered = await answers(inquiry, short);
  learnStatus(inquiry, answered);
  // A key that is still wrong can spoil the very scenarios that would show another, so each is tried twice.
  for (const key of [...KEYS_IN_ONE_REGION, ...KEYS_IN_ONE_REGION]) learnKey(inquiry, answered, key);
  const others = answered.length - agreeing(inquiry, answered);

  // How an engine's answers are read depends on `signExtend`.
  inquiry.engine.confine?.({ ...inquiry.scope, behaviour: inquiry.profile.behaviour });
  const crossing = await answers(inquiry, straddlers(inquiry));
  const refused = crossing.filter(({ target }) => isFailure(target)).length;
  if (2 * refused > crossing.length)
    inquiry.limit('straddle', false, 'an access across the edge of a region was refused');
  else learnKey(inquiry, crossing, 'leavesRegion');
  const wrong = inquiry.limits.straddle === false ? 0 : crossing.length - agreeing(inquiry, crossing);

  if (others > 0)
    inquiry.remarks.push(
      `${others} of ${answered.length} short scenarios still diverge; "mmiofuzz run" will show how.`,
    );
  if (wrong > 0)
    inquiry.remarks.push(
      `${wrong} of ${crossing.length} accesses across the edge of a region diverge. If that is by design, add the limit "straddle": false.`,
    );
}
