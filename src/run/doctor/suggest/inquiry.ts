import { referenceRules } from '../../../../oracles/reference/reference-rules.js';
import { runByRules } from '../../../../oracles/reference/run.js';
import { isFailure, runOne, type Engine, type EngineResult } from '../../../engines/engine.js';
import { isInScope, type Scope } from '../../../fuzz/generate/scope.js';
import { HarnessError } from '../../../scenario/errors.js';
import { commonFeatures } from '../../../scenario/features.js';
import { sameResult, type Call, type StepOutcome } from '../../../scenario/outcome.js';
import { combineProfiles, type Profile, type ProfileLimits } from '../../../scenario/profile.js';
import type { Scenario } from '../../../scenario/scenario.js';

const QUOTED_LENGTH = 80;

/** How an engine took a scenario. `barred` is one that it may not be sent. */
export interface Reception {
  is: 'right' | 'barred' | 'failed' | 'error-status' | 'wrong';
  /** Completes a sentence about the scenario. */
  words: string;
  calls: readonly Call[];
}

export const wentWrong = ({ is }: Reception): boolean => is !== 'right' && is !== 'barred';

const meet = (a: Call, b: Call): boolean =>
  a.region === b.region && a.offset < b.offset + BigInt(b.size) && b.offset < a.offset + BigInt(a.size);

/** Far more lenient than a run, since the engine's declaration and behaviour are not known yet. */
function stepReception(due: StepOutcome, given: StepOutcome): 'right' | 'error-status' | 'wrong' {
  if (due.status !== 'ok') return given.calls.length === 0 ? 'right' : 'wrong';
  if (given.status !== 'ok') return 'error-status';
  const reached = due.calls.every((call) => given.calls.some((other) => meet(call, other)));
  const strayed = given.calls.some(({ region }) => !due.calls.some((call) => call.region === region));
  return sameResult(due, given) && reached && !strayed ? 'right' : 'wrong';
}

/** Puts scenarios to one engine, and keeps what has been learnt. Nothing known to be out of bounds is sent. */
export class Inquiry {
  /** The reason for each key of the profile, by its path. */
  readonly reasons = new Map<string, string>();
  /** What was seen that no key describes. */
  readonly remarks: string[] = [];
  scenariosSent = 0;

  constructor(
    readonly engine: Engine,
    public profile: Profile,
    readonly map: Scenario | undefined,
    private readonly timeoutMs: number,
  ) {}

  get limits(): ProfileLimits {
    return this.profile.limits ?? {};
  }

  get scope(): Scope {
    return { features: commonFeatures(this.engine.features), limits: this.limits, map: this.map };
  }

  learn(path: string, more: Profile, reason: string): void {
    this.profile = combineProfiles(this.profile, more) ?? {};
    this.reasons.set(path, reason);
  }

  limit<Key extends keyof ProfileLimits>(key: Key, value: ProfileLimits[Key], reason: string): void {
    this.learn(`limits.${key}`, { limits: { [key]: value } }, reason);
  }

  async send(scenario: Scenario): Promise<EngineResult> {
    const isFirst = this.scenariosSent++ === 0;
    return runOne(this.engine, scenario, this.timeoutMs).catch((error: unknown) => {
      // An engine that fails from the start is taken to be broken, but here it may only have refused this map.
      if (!isFirst || !(error instanceof HarnessError)) throw error;
      return { failure: 'crash', detail: error.message.replace(/^.*?simplest scenario: /s, '') };
    });
  }

  async ask(scenario: Scenario): Promise<Reception> {
    if ((this.map && scenario.regions !== this.map.regions) || !isInScope(scenario, this.scope))
      return { is: 'barred', words: 'is outside the limits already known', calls: [] };
    const result = await this.send(scenario);
    if (isFailure(result)) {
      const said = result.detail.split('\n', 1)[0]?.slice(0, QUOTED_LENGTH);
      return { is: 'failed', words: `was refused (${said})`, calls: [] };
    }
    const expected = runByRules(referenceRules, scenario);
    const steps = expected.steps.map((due, i) => stepReception(due, result.steps[i] as StepOutcome));
    const is = steps.find((step) => step !== 'right') ?? 'right';
    const words = {
      right: 'worked',
      'error-status': 'gave an error status',
      wrong: 'was answered wrongly, WHICH MAY BE A BUG',
    }[is];
    return { is, words, calls: result.steps.flatMap(({ calls }) => calls) };
  }
}
