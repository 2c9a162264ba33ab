import { toldCrash } from '../../host/crash.js';
import { HarnessError } from '../../scenario/errors.js';
import { commonFeatures, featureConflict } from '../../scenario/features.js';
import { combineLimits, type Profile } from '../../scenario/profile.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAccess, lengthOf } from '../../scenario/step.js';
import { isFailure, type Confinement, type Engine, type EngineResult, type Failure } from '../engine.js';
import { plainScenario } from '../plain-scenario.js';
import { Conversation, type Program } from './conversation.js';
import { glueFault, Nonsense, parseAnswer, parseGreeting } from './messages.js';

/** A short `--timeout` is meant for scenarios, not for an interpreter that is still loading. */
const LEAST_START_MS = 10_000;
const LINE_ALLOWANCE = 1 << 20;
const ALLOWANCE_PER_BYTE = 1024;
const LIMITS_HINT =
  'If it runs only some maps, give it a profile ("mmiofuzz doctor ENGINE --suggest-profile" drafts one) or --map.';

export interface ProtocolSpec extends Program {
  name: string;
  encode(scenario: Scenario): object;
  /** What to try if it starts and then stays silent. */
  silenceHint: string;
}

/** Far more than any true outcome of these scenarios takes. */
function longestAnswer(scenarios: readonly Scenario[]): number {
  let bytes = 0;
  for (const { steps } of scenarios)
    for (const step of steps) bytes += isAccess(step) ? lengthOf(step) + 1 : 1;
  return LINE_ALLOWANCE + ALLOWANCE_PER_BYTE * bytes;
}

/** A program that speaks JSON Lines. It is started again after a failure. */
export class ProtocolEngine implements Engine {
  readonly name: string;
  readonly remote = true;
  features: readonly string[] = [];
  profile: Profile | undefined;
  private conversation: Conversation | undefined;
  private confinement: Confinement = {};
  private hasAnswered = false;

  private constructor(
    private readonly spec: ProtocolSpec,
    private readonly startMs: number,
  ) {
    this.name = spec.name;
  }

  static async open(spec: ProtocolSpec, timeoutMs: number): Promise<Engine> {
    const engine = new ProtocolEngine(spec, Math.max(timeoutMs, LEAST_START_MS));
    await engine.start();
    const conflict = featureConflict(commonFeatures(engine.features));
    if (!conflict) return engine;
    await engine.close();
    throw new HarnessError(
      `${spec.name} declares the features ${JSON.stringify(engine.features)}: ${conflict}`,
    );
  }

  confine(confinement: Confinement): void {
    this.confinement = confinement;
  }

  async run(scenarios: readonly Scenario[], timeoutMs: number): Promise<EngineResult[]> {
    if (scenarios.length === 0) return [];
    const results = await this.exchange(scenarios, timeoutMs);
    if (!this.hasAnswered)
      await this.requireAnAnswer(scenarios[0] as Scenario, results[0] as Failure, timeoutMs);
    return results;
  }

  async close(): Promise<void> {
    await this.conversation?.close();
    this.conversation = undefined;
  }

  private async start(): Promise<Conversation> {
    const conversation = new Conversation(this.spec);
    const failure = await conversation.ask({
      timeoutMs: this.startMs,
      maxLineLength: LINE_ALLOWANCE,
      onAnswer: (line) => Object.assign(this, parseGreeting(line)),
    });
    if (failure) throw this.neverWorked('did not start', failure);
    return (this.conversation = conversation);
  }

  private async exchange(scenarios: readonly Scenario[], timeoutMs: number): Promise<EngineResult[]> {
    const conversation = this.conversation ?? (await this.start());
    const results: EngineResult[] = [];
    const behaviour = this.confinement.behaviour ?? this.profile?.behaviour;
    let nonsense: Nonsense | undefined;
    const failure = await conversation.ask({
      text: scenarios.map((scenario) => `${JSON.stringify(this.spec.encode(scenario))}\n`).join(''),
      answerCount: scenarios.length,
      timeoutMs,
      maxLineLength: longestAnswer(scenarios),
      onAnswer(line) {
        try {
          const result = parseAnswer(line, scenarios[results.length] as Scenario, behaviour);
          if (!isFailure(result)) return void results.push(result);
          results.push({ ...result, ...toldCrash(result.detail, conversation.log.text) });
          conversation.log.clear();
        } catch (error) {
          if (error instanceof Nonsense) nonsense = error;
          throw error;
        }
      },
    });
    conversation.log.clear();
    if (failure) {
      this.conversation = undefined;
      // With no complaint, the program died in the middle of that line.
      if (nonsense?.isMisshapen && failure.complaint !== undefined) throw glueFault(`it ${failure.detail}`);
      // A line too many comes after the last answer, and is held against that scenario.
      results[Math.min(results.length, scenarios.length - 1)] = failure;
    }
    this.hasAnswered ||= !results.every(isFailure);
    return results;
  }

  /**
   * A program that can answer nothing at all is set up wrongly, which is not a finding about its dispatch. This is
   * asked only when it has failed from the start, so one that works is sent only the scenarios of the run.
   */
  private async requireAnAnswer(failed: Scenario, failure: Failure, timeoutMs: number): Promise<void> {
    const { limits, map } = this.confinement;
    const plain = plainScenario(
      commonFeatures(this.features),
      combineLimits(this.profile?.limits, limits),
      map,
    );
    const empty = { ...plain, steps: [] };
    // Each try of one that hangs would cost the whole timeout.
    for (const scenario of failure.failure === 'hang' ? [empty] : [{ ...failed, steps: [] }, empty, plain]) {
      failure = (await this.exchange([scenario], timeoutMs))[0] as Failure;
      if (this.hasAnswered) return;
    }
    throw this.neverWorked('cannot answer even the simplest scenario', failure, LIMITS_HINT);
  }

  private neverWorked(what: string, { failure, detail }: Failure, crashHint = ''): HarnessError {
    const hint = failure === 'hang' ? this.spec.silenceHint : crashHint;
    return new HarnessError(`${this.name} ${what}: ${detail}\n${hint}`.trimEnd());
  }
}
